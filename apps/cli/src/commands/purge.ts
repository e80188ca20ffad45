import { AuditModule, COMMAND_LINE } from '@gpdocs/audit';
import { PurgeModule, Retention } from '@gpdocs/retention';
import { StorageModule } from '@gpdocs/storage';
import { withModules } from '../with-modules';

export async function purge(): Promise<void> {
  const { stored, refused, uploads, audit, objects, sweep } = await withModules(
    [StorageModule, AuditModule, PurgeModule],
    (app) => app.get(Retention).purge(COMMAND_LINE),
  );
  const lines = [
    `Purged ${stored.documents} documents, ${stored.submissions} stored submissions, ${refused} refused submissions, ` +
      `${uploads} unused uploads, ${objects} objects and ${audit.records} audit records.`,
    `Swept ${sweep.removed} unclaimed objects, and left ${sweep.left} that may belong to another database.`,
    ...audit.faults,
  ];
  process.stdout.write(`${lines.join('\n')}\n`);
  if (audit.faults.length > 0) process.exitCode = 1;
}
