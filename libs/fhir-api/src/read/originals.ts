import { Injectable } from '@nestjs/common';
import { AuditTrail } from '@gpdocs/audit';
import {
  children,
  type FhirVersion,
  notFound,
  type OutcomeError,
  parseResource,
  type Resource,
  text,
} from '@gpdocs/fhir';
import { type Lease, parseMediaType } from '@gpdocs/http';
import { type DocumentRequest, Inbox, type StoredSubmission, SubmissionStore } from '@gpdocs/inbox';
import { entryIndex, type Located, parsePartId, root, within } from '@gpdocs/ingestion';
import { Database, SealedObjects } from '@gpdocs/storage';
import { entryView } from '../resources/entry-view';

/** Resources that are read from a submission as it came, so that each keeps exactly what it said. */
@Injectable()
export class Originals {
  constructor(
    private readonly database: Database,
    private readonly submissions: SubmissionStore,
    private readonly objects: SealedObjects,
    private readonly inbox: Inbox,
    private readonly audit: AuditTrail,
  ) {}

  /** A Patient, an Encounter or any other entry. Another practice's gets the same answer as none. */
  async entry({ actor, ods, id }: DocumentRequest, type: string, lease: Lease): Promise<Resource> {
    const { owner = '', index = -1 } = parsePartId(id) ?? {};
    const submission = await this.submissions.find(this.database, owner);
    const { locations } = submission?.details ?? {};
    if (!submission || locations?.[index] !== `${type}/${id}`) throw noSuchResource();

    const isOwn = submission.practice === ods.toUpperCase();
    const entry = isOwn && within(await this.parse(submission, 'R4', lease)).find((one) => entryIndex(one) === index);
    const detail = { resource: `${type}/${id}`, documentIds: submission.documentIds };
    const about = { actor, practice: submission.practice, submissionId: submission.id, detail };
    await this.audit.record({ action: 'read', outcome: isOwn ? 'success' : 'denied', ...about });
    if (!entry) throw noSuchResource();
    return entryView(entry, id, submission.receivedAt, locations);
  }

  /** The document Bundle that a document came as, under the document's id. */
  async bundle(request: DocumentRequest, version: FhirVersion, lease: Lease): Promise<Resource> {
    const { id, submissionId, receivedAt, details } = await this.inbox.read(request);
    const submission = await this.submissions.find(this.database, submissionId);
    if (!submission || (details.standard === 'r4') !== (version === 'R4')) throw noSuchResource();

    const sent = await this.parse(submission, version, lease);
    const bundles = [sent, ...within(sent, 'Bundle')].filter(({ resource }) => resource.type === 'document');
    const isNamed = ({ resource }: Located): boolean =>
      children(resource, 'identifier').some((one) => details.identifiers[0]?.value === text(one, 'value'));
    const bundle = bundles.find(isNamed) ?? (submission.documentIds.length === 1 ? bundles[0] : undefined);
    if (!bundle) throw noSuchResource();
    return entryView(bundle, id, receivedAt);
  }

  private async parse({ details }: StoredSubmission, version: FhirVersion, lease: Lease): Promise<Located> {
    if (!details.original) throw notFound('The original submission is no longer held.');
    const { objectId, size, contentType } = details.original;
    await lease.take(size);
    const charset = parseMediaType(contentType).parameters.get('charset');
    return root((await parseResource(await this.objects.readAll(objectId, size), { version, charset })).resource);
  }
}

export function noSuchResource(): OutcomeError {
  return notFound('This practice has no resource of this type with this id and version.');
}
