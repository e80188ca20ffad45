import { Injectable } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { callerOf } from '@gpdocs/auth';
import type { Issue, Resource } from '@gpdocs/fhir';
import { type FhirReader, type Located, root, within } from '@gpdocs/fhir-letters';
import { ByteBudget } from '@gpdocs/http';
import { type Document, DocumentsRepository, type Locations, type StoredSubmission } from '@gpdocs/inbox';
import type { Letter } from '@gpdocs/ingestion';
import { OperationalError } from '@gpdocs/platform';
import { entryIndex, entryLocations } from '@gpdocs/r4';
import { Database } from '@gpdocs/storage';
import { CHANNELS, FhirSubmissions } from '../http/fhir-submissions';
import { Originals } from '../read/originals';
import { pairDocuments, pairEntries } from './pairing';
import { Uploads } from './uploads';

/** A request that was stored. For a repeat, the submission and the documents are those that came first. */
export interface Filed {
  isNew: boolean;
  submission: StoredSubmission;
  /** Those that a repeat has gained. They are among the submission's issues too. */
  warnings: Issue[];
  /** What this request held. */
  resource: Resource;
  letters: Letter[];
  /** One for each letter. */
  ids: string[];
  /** One for each letter. One that an earlier submission brought may have been purged with it. */
  documents: (Document | undefined)[];
}

/** The pipeline for creates and transactions, whose answers tell of what was sent and what was stored. */
@Injectable()
export class CreateService {
  constructor(
    private readonly submissions: FhirSubmissions,
    private readonly uploads: Uploads,
    private readonly originals: Originals,
    private readonly budget: ByteBudget,
    private readonly database: Database,
    private readonly documents: DocumentsRepository,
  ) {}

  async submit(reply: FastifyReply, ods: string, reader: FhirReader): Promise<Filed> {
    let sent: Pick<Filed, 'resource' | 'letters'> | undefined;
    const sender = callerOf(reply.request);
    const {
      outcome,
      submission,
      warnings = [],
    } = await this.budget.lease((lease) => {
      const read: FhirReader['read'] = async (reading) => {
        reading.uploaded = this.uploads.finder(sender, reading.practice.ods, lease);
        sent = { resource: reading.parsed.resource, letters: await reader.read(reading) };
        return sent.letters;
      };
      return this.submissions.submit(reply, { ods, channel: CHANNELS.rest, reader: { ...reader, read } });
    }, sender.client);
    if (sent?.letters.length !== submission.documentIds.length) {
      throw new OperationalError('A stored submission does not list one document for each that was sent.');
    }
    const isNew = outcome === 'stored';
    const found = await this.documents.findAll(this.database, submission.documentIds);
    const ids = isNew ? submission.documentIds : pairDocuments(sent.letters, submission.documentIds, found);
    const documents = ids.map((id) => found.find((document) => document.id === id));
    return { ...sent, isNew, submission, ids, documents, warnings };
  }

  /** Where each entry of a transaction can be read. A repeat may be laid out otherwise than the first. */
  async locations({ resource, submission, letters, ids, isNew }: Filed): Promise<Locations> {
    const first = submission.details.locations ?? [];
    if (isNew) return first;
    const own = entryLocations(resource, submission.id, letters, ids) ?? [];
    const isView = (location?: string | null): boolean => location?.includes(`/${submission.id}.`) ?? false;
    const viewsIn = (bundle: Located, locations: Locations): Located[] =>
      within(bundle).filter((entry) => isView(locations[entryIndex(entry) ?? -1]));

    const locations = own.map((location) => (isView(location) ? null : location));
    if (!own.some(isView) || !first.some(isView)) return locations;
    await this.budget.lease(async (lease) => {
      const original = await this.originals.parse(submission, 'R4', lease);
      for (const [entry, earlier] of pairEntries(viewsIn(root(resource), own), viewsIn(original, first))) {
        locations[entryIndex(entry) ?? -1] = first[entryIndex(earlier) ?? -1] ?? null;
      }
    }, submission.sender);
    return locations;
  }
}
