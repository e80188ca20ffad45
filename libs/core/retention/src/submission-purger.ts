import { Injectable } from '@nestjs/common';
import { type Actor, type AuditEvent, AuditTrail } from '@gpdocs/audit';
import { Database, type Sql, type Transaction } from '@gpdocs/storage';
import { PurgedObjects } from './purged-objects';

const BATCH = 100;

// Null where a recall has not been seen. greatest() passes over nulls.
const SETTLED_AT = `CASE
  WHEN document.status IN ('accepted', 'rejected') THEN updated_at
  WHEN checked_at IS NOT NULL OR recall_seen = document.status THEN greatest(updated_at, checked_at, recall_seen_at)
END`;

const DUE = `
  SELECT id, practice, document_ids FROM submission
  WHERE id = ANY($1)
    AND NOT EXISTS (SELECT FROM outbox_job WHERE submission_id = submission.id)
    AND NOT EXISTS (SELECT FROM mesh_message WHERE submission_id = submission.id AND reason IS NOT NULL)
    AND NOT EXISTS (
      SELECT FROM document LEFT JOIN recall_notice ON document_id = document.id
      WHERE document.id = ANY(document_ids) AND (${SETTLED_AT} < $2) IS NOT TRUE)`;

// A submission also lists documents that it only repeated or withdrew, and those belong to another.
const DELETE = `
  WITH documents AS (DELETE FROM document WHERE id = ANY($2) AND submission_id = ANY($1) RETURNING *),
    tokens AS (DELETE FROM document_token WHERE document_id IN (SELECT id FROM documents)),
    keys AS (DELETE FROM repeat_key WHERE submission_id = ANY($1)),
    submissions AS (DELETE FROM submission WHERE id = ANY($1))
  SELECT id, submission_id, status FROM documents`;

interface Due {
  id: string;
  practice: string | null;
  document_ids: string[];
}

export interface SubmissionPurge {
  submissions: number;
  documents: number;
}

/** A submission goes whole, when its last document may: its original holds every one of its letters. */
@Injectable()
export class SubmissionPurger {
  constructor(
    private readonly database: Database,
    private readonly objects: PurgedObjects,
    private readonly audit: AuditTrail,
  ) {}

  async purge(actor: Actor, status: 'stored' | 'refused', cutoff: Date, stop?: AbortSignal): Promise<SubmissionPurge> {
    const total = { submissions: 0, documents: 0 };
    for await (const ids of this.receivedBefore(status, cutoff)) {
      if (stop?.aborted) break;
      // A first look without locks, so that letters which are still waiting are never held up.
      const due = await findDue(this.database, ids, cutoff);
      if (due.length === 0) continue;
      const batch = await this.database.transaction((tx) => this.purgeBatch(tx, actor, status, due, cutoff));
      total.submissions += batch.submissions;
      total.documents += batch.documents;
    }
    return total;
  }

  private async *receivedBefore(status: string, cutoff: Date): AsyncGenerator<string[]> {
    for (let last = { at: '-infinity', id: '00000000-0000-0000-0000-000000000000' }; ;) {
      const rows = await this.database.rows<typeof last>(
        `SELECT received_at::text AS at, id FROM submission
         WHERE status = $1 AND received_at < $2 AND (received_at, id) > ($3, $4)
         ORDER BY received_at, id LIMIT $5`,
        [status, cutoff, last.at, last.id, BATCH],
      );
      const end = rows.at(-1);
      if (!end) return;
      yield rows.map(({ id }) => id);
      last = end;
    }
  }

  private async purgeBatch(
    tx: Transaction,
    actor: Actor,
    status: string,
    candidates: Due[],
    cutoff: Date,
  ): Promise<SubmissionPurge> {
    // Documents first, and in the order of their ids, as a withdrawal takes them.
    await tx.rows('SELECT FROM document WHERE id = ANY($1) ORDER BY id FOR UPDATE', [documentsOf(candidates)]);
    const lock = 'SELECT id FROM submission WHERE id = ANY($1) FOR UPDATE SKIP LOCKED';
    const due = await findDue(tx, idsOf(await tx.rows<{ id: string }>(lock, [idsOf(candidates)])), cutoff);
    const documents = await tx.rows<{ id: string; submission_id: string; status: string }>(DELETE, [
      idsOf(due),
      documentsOf(due),
    ]);
    await this.objects.release(tx, idsOf(due));

    const events = due.flatMap(({ id, practice }): AuditEvent[] => {
      const event: AuditEvent = { action: 'purge', actor, practice, submissionId: id, detail: { status } };
      const own = documents.filter(({ submission_id }) => submission_id === id);
      if (own.length === 0) return [event];
      return own.map((document) => ({ ...event, documentId: document.id, detail: { status: document.status } }));
    });
    await this.audit.append(tx, ...events);
    return { submissions: due.length, documents: documents.length };
  }
}

function findDue(sql: Sql, ids: string[], cutoff: Date): Promise<Due[]> {
  return sql.rows<Due>(DUE, [ids, cutoff]);
}

function idsOf(rows: { id: string }[]): string[] {
  return rows.map(({ id }) => id);
}

function documentsOf(submissions: Due[]): string[] {
  return submissions.flatMap(({ document_ids }) => document_ids);
}
