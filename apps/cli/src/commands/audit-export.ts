import { pipeline } from 'node:stream/promises';
import { AuditExport, type AuditFilter, AuditModule, COMMAND_LINE } from '@gpdocs/audit';
import { log } from '@gpdocs/platform';
import { withModules } from '../with-modules';

const PAGE = 2000;

export function auditExport(filter: AuditFilter): Promise<void> {
  return withModules([AuditModule], async (app) => {
    // The log shares standard output with the records.
    log.level = 'silent';
    await pipeline(lines(app.get(AuditExport), filter), process.stdout, { end: false });
  });
}

async function* lines(trail: AuditExport, filter: AuditFilter): AsyncGenerator<string> {
  let after: string | undefined;
  for (let more = true; more;) {
    const { items, next } = await trail.page(COMMAND_LINE, filter, PAGE, after);
    yield items.map((event) => `${JSON.stringify(event)}\n`).join('');
    [after, more] = [next, items.length === PAGE];
  }
}
