import { nearMissFor, type Resource } from '@gpdocs/fhir';
import type { Findings } from '@gpdocs/ingestion';
import { root, walk } from './located';

/** We read what was meant, but the next receiver may not, so the sender is told once of each system. */
export function warnOfNearMisses(submission: Resource, findings: Findings): void {
  const seen = new Set<string>();
  const told = new Set<string>();
  walk(root(submission), ({ system }, _name, path) => {
    if (typeof system !== 'string' || seen.has(system)) return true;
    seen.add(system);
    const meant = nearMissFor(system);
    if (meant && !told.has(meant)) {
      told.add(meant);
      findings.warn(`This system was read as ${meant}. Write it exactly so.`, `${path()}.system`);
    }
    return true;
  });
}
