import { child, type Resource } from '@gpdocs/fhir';
import type { Located } from '@gpdocs/fhir-letters';
import type { Locations } from '@gpdocs/inbox';
import { timeOfId } from '@gpdocs/platform';
import { rewriteLinks } from '../links';

/** An entry of a submission under the id that we gave it. It never changes, so it has one version. */
export function entryView(entry: Located, id: string, receivedAt: Date, locations?: Locations): Resource {
  const resource = rewriteLinks(entry, locations);
  const meta = { ...child(resource, 'meta'), versionId: '1', lastUpdated: receivedAt.toISOString() };
  return Object.assign(resource, { id, meta });
}

export function binaryResource(id: string, contentType: string): Resource {
  return { resourceType: 'Binary', id, meta: { versionId: '1', lastUpdated: timeOfId(id).toISOString() }, contentType };
}
