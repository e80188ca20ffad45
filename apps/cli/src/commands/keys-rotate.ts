import { AuditModule, AuditTrail, COMMAND_LINE } from '@gpdocs/audit';
import { rewrapKeys } from '@gpdocs/retention';
import { Database, Keyring } from '@gpdocs/storage';
import { withModules } from '../with-modules';

export async function rotateKeys(): Promise<void> {
  const { current, rewrapped } = await withModules([AuditModule], async (app) => ({
    current: app.get(Keyring).named.current,
    rewrapped: await rewrapKeys(app.get(Database), app.get(Keyring), app.get(AuditTrail), COMMAND_LINE),
  }));
  process.stdout.write(
    `Re-wrapped ${rewrapped} data keys. This database now needs only the key ${current}.\n` +
      'Keep the older keys for as long as you keep backups that were made before now.\n',
  );
}
