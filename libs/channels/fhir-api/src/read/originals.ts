import { Injectable } from '@nestjs/common';
import { type AuditEvent, AuditTrail } from '@gpdocs/audit';
import { type FhirVersion, notFound, type OutcomeError, parseResource, type Resource } from '@gpdocs/fhir';
import { type Located, root, within } from '@gpdocs/fhir-letters';
import { type Lease, parseMediaType } from '@gpdocs/http';
import {
  type Document,
  documentEvent,
  type DocumentRequest,
  DocumentsRepository,
  Inbox,
  type StoredSubmission,
  SubmissionsRepository,
} from '@gpdocs/inbox';
import { bundleOf, documentsAbout, entryIndex, entryView, holdersOf, parsePartId } from '@gpdocs/r4';
import { Database, SealedObjects } from '@gpdocs/storage';

/** Resources that are read from a submission as it came, so that each keeps exactly what it said. */
@Injectable()
export class Originals {
  constructor(
    private readonly database: Database,
    private readonly documents: DocumentsRepository,
    private readonly submissions: SubmissionsRepository,
    private readonly objects: SealedObjects,
    private readonly inbox: Inbox,
    private readonly audit: AuditTrail,
  ) {}

  /** A Patient, an Encounter or any other entry. Another practice's gets the same answer as none. */
  async entry(request: DocumentRequest, type: string, lease: Lease): Promise<Resource> {
    const { actor, ods, id } = request;
    const { owner = '', index = -1 } = parsePartId(id) ?? {};
    const submission = await this.submissions.find(this.database, owner);
    const { locations } = submission?.details ?? {};
    if (!submission || locations?.[index] !== `${type}/${id}`) throw noSuchResource();

    const isOwn = submission.practice === ods.toUpperCase();
    const entry = isOwn && within(await this.parse(submission, 'R4', lease)).find((one) => entryIndex(one) === index);
    const documents = await this.documents.findAll(this.database, submission.documentIds);
    const detail = { resource: `${type}/${id}` };
    const read: AuditEvent = { action: 'read', actor, practice: submission.practice, submissionId: owner, detail };
    if (!entry) {
      await this.record({ ...read, outcome: 'denied' }, documents);
      throw noSuchResource();
    }

    // A letter that is wrongly marked collected could be passed over, so bytes that several share mark none.
    const [holder, another] = holdersOf(entry, documents, submission);
    if (holder && !another) await this.collect(request, holder, detail);
    else await this.record(read, documentsAbout(entry, documents));
    return entryView(entry, id, submission.receivedAt, locations);
  }

  /** The document Bundle that a document came as, under the document's id. */
  async bundle(request: DocumentRequest, version: FhirVersion, lease: Lease): Promise<Resource> {
    const document = await this.inbox.find(request);
    const submission = await this.submissions.find(this.database, document.submissionId);
    const isFhir = submission?.details.original?.contentType.startsWith('application/fhir+') ?? true;
    if (!submission || !isFhir || (document.details.standard === 'r4') !== (version === 'R4')) throw noSuchResource();

    const bundle = bundleOf(document, await this.parse(submission, version, lease), submission);
    if (!bundle) throw noSuchResource();
    await this.collect(request, document, { resource: `Bundle/${document.id}` });
    return entryView(bundle, document.id, document.receivedAt);
  }

  /** The submission as it came. The caller audits whatever it gives out. */
  async parse({ details }: StoredSubmission, version: FhirVersion, lease: Lease): Promise<Located> {
    if (!details.original) throw notFound('The original submission is no longer held.');
    const { size, contentType } = details.original;
    await lease.take(size);
    const charset = parseMediaType(contentType).parameters.get('charset');
    return root((await parseResource(await this.objects.readAll(details.original), { version, charset })).resource);
  }

  private collect(request: DocumentRequest, document: Document, detail: object): Promise<void> {
    const event = documentEvent('read-original', request.actor, document, detail);
    return this.database.transaction((tx) => this.inbox.collect(tx, document, request, event));
  }

  /** Once for each document, so that an export for any of them shows it. */
  private record(event: AuditEvent, documents: Document[]): Promise<void> {
    const events = documents.map(({ id, details }) => ({
      ...event,
      documentId: id,
      detail: { ...event.detail, nhsNumber: details.patient?.nhsNumber },
    }));
    return this.database.transaction((tx) => this.audit.append(tx, ...(events.length > 0 ? events : [event])));
  }
}

export function noSuchResource(): OutcomeError {
  return notFound('This practice has no resource of this type with this id and version.');
}
