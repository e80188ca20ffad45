import { child, type Resource } from '@gpdocs/fhir';
import { type Located, rewriteLinks } from '@gpdocs/ingestion';
import { timeOfId } from '@gpdocs/platform';

/** An entry of a submission under the id that we gave it. It never changes, so it has one version. */
export function entryView(entry: Located, id: string, receivedAt: Date, locations?: (string | null)[]): Resource {
  const resource = rewriteLinks(entry, locations);
  const meta = { ...child(resource, 'meta'), versionId: '1', lastUpdated: receivedAt.toISOString() };
  return Object.assign(resource, { id, meta });
}

export function binaryResource(id: string, contentType: string): Resource {
  return { resourceType: 'Binary', id, meta: { versionId: '1', lastUpdated: timeOfId(id).toISOString() }, contentType };
}
