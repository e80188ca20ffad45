import type { Node } from '../node';
import type { Run } from '../run';
import { applyProfile, warnNotLoaded } from './conformance';
import { vitalSignProfiles } from './vital-signs';

/** Holds a resource to the profiles that it claims, those asked for, and those that apply to its whole type. */
export function checkProfiles(resource: Node, asked: string[], run: Run): void {
  const { definitions, report } = run;
  const apply = (url: string, namedAt: Node): void => {
    const profile = definitions.profile(url);
    if (profile) applyProfile(resource, profile, run, report);
    else warnNotLoaded(url, namedAt, report);
  };
  for (const claim of resource.child('meta')?.all('profile') ?? []) {
    if (typeof claim.value === 'string' && claim.value !== '') apply(claim.value, claim);
  }
  const implied =
    resource.type.name === 'Observation' && definitions.version === 'R4' ? vitalSignProfiles(resource) : [];
  for (const url of [...asked, ...implied, ...definitions.globalProfiles(resource.type.name)]) apply(url, resource);
}
