import { AuditModule, COMMAND_LINE } from '@gpdocs/audit';
import { KeyRotation, KeyRotationModule } from '@gpdocs/retention';
import { withModules } from '../with-modules';

export async function rotateKeys(): Promise<void> {
  const { current, rewrapped } = await withModules([AuditModule, KeyRotationModule], (app) =>
    app.get(KeyRotation).rotate(COMMAND_LINE),
  );
  process.stdout.write(
    `Re-wrapped ${rewrapped} data keys. This database now needs only the key ${current}.\n` +
      'Keep the older keys for as long as you keep backups that were made before now.\n',
  );
}
