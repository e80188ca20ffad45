import { Injectable } from '@nestjs/common';
import { type Actor, AuditTrail } from '@gpdocs/audit';
import { conflict, notFound } from '@gpdocs/fhir';
import { isUuid } from '@gpdocs/platform';
import { Database } from '@gpdocs/storage';
import type { Status, Document } from '../documents/document';
import { DocumentsRepository } from '../documents/documents.repository';
import { DocumentTokens } from '../documents/document-tokens';
import { documentEvent } from '../documents/inbox';
import { Lifecycle } from '../documents/lifecycle';
import { idAfter, idBefore } from '../id-bounds';
import { asSenderSees } from './senders-view';
import type { StoredSubmission, SubmissionStatus } from './submission';
import { SubmissionsRepository } from './submissions.repository';

/** Its decision can still be undone, so the sender is not yet told of it. */
const HELD = "undo_until > now() AND status IN ('accepted', 'rejected')";

export interface TrackedSubmission extends StoredSubmission {
  documents: Document[];
}

export interface SubmissionFilter {
  after?: string;
  limit: number;
  order: 'oldest' | 'newest';
  status?: SubmissionStatus;
  /** Only those that filed a document now in one of these states. */
  documentStatus?: Status[];
  /** With `documentStatus`: also those that are queued, and so have no document yet. */
  orQueued?: boolean;
  practice?: string;
  /** Received from this instant, and before that one. */
  from?: Date;
  to?: Date;
  /** A document's identifier, as `value` or `system|value`. A message's, submission's or document's id will do too. */
  identifier?: string;
}

/** What a sender can learn of its submissions, and do about them. The sender is the actor's client. */
@Injectable()
export class Tracking {
  constructor(
    private readonly database: Database,
    private readonly submissions: SubmissionsRepository,
    private readonly documents: DocumentsRepository,
    private readonly tokens: DocumentTokens,
    private readonly lifecycle: Lifecycle,
    private readonly audit: AuditTrail,
  ) {}

  async read(actor: Actor, id: string): Promise<TrackedSubmission> {
    const submission = await this.own(actor, id);
    await this.audit.record({ action: 'read-submission', actor, practice: submission.practice, submissionId: id });
    return track(submission, await this.documentsOf([submission]));
  }

  async list(actor: Actor, filter: SubmissionFilter): Promise<TrackedSubmission[]> {
    const [beyond, direction] = filter.order === 'newest' ? ['<', 'DESC'] : ['>', 'ASC'];
    // Submissions and documents are both indexed by the submission's id, so the dates bound that too.
    const fits = (id: string): string => `sender = $1 AND ($2::uuid IS NULL OR ${id} ${beyond} $2)
      AND ($4::text IS NULL OR practice = $4) AND ($9::uuid[] IS NULL OR ${id} = ANY($9))
      AND ($7::timestamptz IS NULL OR (received_at >= $7 AND ${id} >= $10))
      AND ($8::timestamptz IS NULL OR (received_at < $8 AND ${id} < $11))`;
    const queued = `UNION ALL (
      SELECT id FROM submission WHERE ${fits('id')} AND status = 'queued' ORDER BY id ${direction} LIMIT $6)`;
    // Starts from the documents: a sender's few rejections may lie among a million submissions.
    const inState = `id IN (SELECT submission_id FROM unnest($5::text[]) AS wanted, LATERAL (
      SELECT DISTINCT submission_id FROM document
      WHERE ${fits('submission_id')} AND status = wanted AND (${HELD}) IS NOT TRUE
      ORDER BY submission_id ${direction} LIMIT $6) AS first ${filter.orQueued ? queued : ''}
      UNION ALL SELECT submission_id FROM document WHERE sender = $1 AND ${HELD} AND undo_status = ANY($5))`;
    const { from, to, identifier, practice } = filter;
    const submissions = await this.submissions.select(
      this.database,
      `WHERE ${fits('id')} AND ($3::text IS NULL OR status = $3)
         AND ${filter.documentStatus ? inState : '$5::text[] IS NULL'}
       ORDER BY id ${direction} LIMIT $6`,
      [
        actor.client,
        filter.after,
        filter.status,
        practice?.toUpperCase(),
        filter.documentStatus,
        filter.limit,
        from,
        to,
        identifier && (await this.withIdentifier(actor, identifier.trim(), practice)),
        from && idBefore(from),
        to && idAfter(to),
      ],
    );
    if (submissions.length === 0) return [];
    const detail = { submissions: submissions.map(({ id }) => id) };
    await this.audit.record({ action: 'read-submission', actor, detail });
    const documents = await this.documentsOf(submissions);
    return submissions.map((submission) => track(submission, documents));
  }

  async withdraw(actor: Actor, id: string, note: string): Promise<TrackedSubmission> {
    const submission = await this.own(actor, id);
    if (submission.status === 'queued') throw conflict('This submission has not been filed yet. Try again shortly.');
    if (submission.documentIds.length === 0) throw conflict('This submission filed nothing, so none can be withdrawn.');
    const by = { client: actor.client, person: actor.person };
    await this.database.transaction(async (tx) => {
      const locked = await this.documents.lock(tx, submission.documentIds);
      const standing = locked.filter(({ status }) => status !== 'withdrawn');
      for (const document of standing) await this.lifecycle.change(tx, document, { event: 'withdrawn', by, note });
      await this.audit.append(tx, ...standing.map((document) => documentEvent('withdraw', actor, document, { note })));
    });
    return track(submission, await this.documentsOf([submission]));
  }

  /** Identifiers are indexed under hashes that differ for each practice, so every practice's is tried. */
  private async withIdentifier({ client }: Actor, written: string, practice?: string): Promise<string[]> {
    const practices = await this.database.rows<{ ods: string }>(
      'SELECT ods FROM practice WHERE ods = coalesce($1, ods) AND EXISTS (SELECT FROM document WHERE practice = ods)',
      [practice?.toUpperCase()],
    );
    const bar = written.indexOf('|');
    const [system, value] = [bar < 0 ? undefined : written.slice(0, bar), written.slice(bar + 1)];
    // An alias that is a UUID is indexed bare and in lower case, however it was written.
    const uuid = [value.toLowerCase().replace(/^urn:uuid:/, '')].find((bare) => system === undefined && isUuid(bare));
    const codes = practices.flatMap(({ ods }) => [
      this.tokens.codeHash(ods, 'identifier', value),
      ...(system === undefined ? [this.tokens.codeHash(ods, 'alias', uuid ?? value)] : []),
    ]);
    const systems =
      system === undefined ? null : practices.map(({ ods }) => this.tokens.systemHash(ods, 'identifier', system));
    const rows = await this.database.rows<{ id: string }>(
      `SELECT submission_id AS id FROM document_token JOIN document ON id = document_id
       WHERE sender = $1 AND code = ANY($2) AND ($3::bytea[] IS NULL OR system = ANY($3))
       UNION SELECT submission_id FROM document WHERE id = $4
       UNION SELECT id FROM submission WHERE id = $4`,
      [client, codes, systems, uuid],
    );
    return rows.map(({ id }) => id);
  }

  /** Another sender's submission gets the same answer as none. */
  private async own(actor: Actor, id: string): Promise<StoredSubmission> {
    const submission = await this.submissions.find(this.database, id);
    if (submission?.sender === actor.client) return submission;
    if (submission) await this.audit.record({ action: 'read-submission', outcome: 'denied', actor, submissionId: id });
    throw notFound('You have no submission with this id.');
  }

  private async documentsOf(submissions: StoredSubmission[]): Promise<Map<string, Document>> {
    const ids = submissions.flatMap(({ documentIds }) => documentIds);
    const documents = await this.documents.findAll(this.database, ids);
    return new Map(documents.map((document) => [document.id, asSenderSees(document)]));
  }
}

function track(submission: StoredSubmission, documents: Map<string, Document>): TrackedSubmission {
  return { ...submission, documents: submission.documentIds.flatMap((id) => documents.get(id) ?? []) };
}
