import { Injectable } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { callerOf } from '@gpdocs/auth';
import type { Resource } from '@gpdocs/fhir';
import { ByteBudget } from '@gpdocs/http';
import { DocumentStore, type StoredDocument, type StoredSubmission } from '@gpdocs/inbox';
import { type Draft, HttpIntake, type Reader } from '@gpdocs/ingestion';
import { OperationalError } from '@gpdocs/platform';
import { Database } from '@gpdocs/storage';
import { Uploads } from './uploads';

/** A request that was accepted. For a repeat, the submission and the documents are those that came first. */
export interface Filed {
  isNew: boolean;
  submission: StoredSubmission;
  /** What this request held. */
  resource: Resource;
  drafts: Draft[];
  /** One for each draft. */
  documents: StoredDocument[];
}

/** The pipeline for creates and transactions, whose answers tell of what was sent and what was stored. */
@Injectable()
export class RestIntake {
  constructor(
    private readonly intake: HttpIntake,
    private readonly uploads: Uploads,
    private readonly budget: ByteBudget,
    private readonly database: Database,
    private readonly store: DocumentStore,
  ) {}

  async submit(reply: FastifyReply, ods: string, reader: Reader): Promise<Filed> {
    let sent: Pick<Filed, 'resource' | 'drafts'> | undefined;
    const { outcome, submission } = await this.budget.lease((lease) => {
      const read: Reader['read'] = async (reading) => {
        reading.uploaded = this.uploads.finder(callerOf(reply.request), reading.practice, lease);
        sent = { resource: reading.parsed.resource, drafts: await reader.read(reading) };
        return sent.drafts;
      };
      return this.intake.submit(reply, { ods, channel: 'fhir-rest', reader: { ...reader, read } });
    });
    const found = await this.store.select(this.database, 'WHERE id = ANY($1)', [submission.documentIds]);
    const documents = submission.documentIds.flatMap((id) => found.find((document) => document.id === id) ?? []);
    if (!sent || documents.length < sent.drafts.length) {
      throw new OperationalError('A stored submission lacks one of its documents.');
    }
    return { ...sent, isNew: outcome === 'stored', submission, documents };
  }
}
