import type { Actor, AuditTrail } from '@gpdocs/audit';
import type { Database, Keyring } from '@gpdocs/storage';

/**
 * Gives how many were re-wrapped. The data keys themselves stay the same, so replicas go on working and no letter is
 * rewritten. Each commits with its audit record, so a run that is cut short can simply be run again.
 */
export async function rewrapKeys(
  database: Database,
  keyring: Keyring,
  audit: AuditTrail,
  actor: Actor,
): Promise<number> {
  for (let rewrapped = 0; ; rewrapped++) {
    const key = await database.transaction(async (tx) => {
      const detail = await keyring.rewrapNext(tx);
      if (detail) await audit.append(tx, { action: 'rotate-key', actor, detail });
      return detail;
    });
    if (!key) return rewrapped;
  }
}
