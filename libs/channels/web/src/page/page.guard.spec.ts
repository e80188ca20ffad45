import { Reflector } from '@nestjs/core';
import { ExecutionContextHost } from '@nestjs/core/helpers/execution-context-host';
import { PageGuard } from './page.guard';

it('closes a page that declares no need, even to someone with every right', async () => {
  const session = { scopes: ['system/*.cruds', 'gpdocs/admin'], practices: ['Y99901'], sender: 'hospital' };
  const guard = new PageGuard(
    new Reflector(),
    { find: async () => session } as never,
    {
      record: async (_request, _caller, denial) => denial,
    } as never,
  );
  const context = new ExecutionContextHost([{ params: { ods: 'Y99901' } }], undefined, function undeclared() {});
  await expect(guard.canActivate(context)).rejects.toMatchObject({ status: 403, message: 'This page is closed.' });
});
