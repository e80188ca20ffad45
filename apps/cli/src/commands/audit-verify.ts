import { AuditModule, AuditVerifier } from '@gpdocs/audit';
import { withModules } from '../with-modules';

const MOST_SHOWN = 100;

export async function auditVerify(): Promise<void> {
  const { records, faults } = await withModules([AuditModule], (app) => app.get(AuditVerifier).verify());
  const verdict =
    faults.length === 0
      ? `The audit trail is whole: ${records} records.`
      : `The audit trail has been tampered with: ${faults.length} faults in ${records} records.`;
  process.stdout.write([...faults.slice(0, MOST_SHOWN), verdict, ''].join('\n'));
  if (faults.length > 0) process.exitCode = 1;
}
