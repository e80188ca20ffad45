import { Injectable } from '@nestjs/common';
import { AuditTrail } from '@gpdocs/audit';
import { conflict, notFound } from '@gpdocs/fhir';
import { Database } from '@gpdocs/storage';
import type { HistoryEntry, StoredDocument } from '../documents/document';
import { DocumentStore } from '../documents/document-store';
import { documentEvent, type DocumentRequest } from '../documents/inbox';
import { Lifecycle } from '../documents/lifecycle';

export interface RecallNotice {
  checkedAt: Date | null;
  checkedBy: string | null;
}

/** A recalled letter may already be in a patient's record. Its notice stays open until someone says that they checked. */
@Injectable()
export class RecallNotices {
  constructor(
    private readonly database: Database,
    private readonly documents: DocumentStore,
    private readonly audit: AuditTrail,
    lifecycle: Lifecycle,
  ) {
    lifecycle.listen(async (tx, document, entry) => {
      if (!needsChecking(document, entry)) return;
      await tx.rows(
        `INSERT INTO recall_notice (document_id, practice) VALUES ($1, $2)
         ON CONFLICT (document_id) DO UPDATE SET checked_at = NULL, checked_by = NULL`,
        [document.id, document.practice],
      );
    });
  }

  async countOpen(practice: string): Promise<number> {
    const sql = 'SELECT count(*)::int AS open FROM recall_notice WHERE practice = $1 AND checked_at IS NULL';
    return (await this.database.rows<{ open: number }>(sql, [practice]))[0]?.open ?? 0;
  }

  async find(documentId: string): Promise<RecallNotice | undefined> {
    const sql = 'SELECT checked_at AS "checkedAt", checked_by AS "checkedBy" FROM recall_notice WHERE document_id = $1';
    return (await this.database.rows<RecallNotice>(sql, [documentId]))[0];
  }

  /** `seenStatus` is what the person was shown: checking a replacement does not answer a withdrawal that came since. */
  async markChecked({ actor, ods, id }: DocumentRequest, seenStatus: string | undefined): Promise<void> {
    await this.database.transaction(async (tx) => {
      const [document] = await this.documents.lock(tx, [id]);
      if (document?.practice !== ods.toUpperCase()) throw notFound('This practice has no document with this id.');
      if (document.status !== seenStatus) throw conflict('This document has changed since it was shown.');
      const closed = await tx.rows(
        `UPDATE recall_notice SET checked_at = now(), checked_by = $2
         WHERE document_id = $1 AND checked_at IS NULL RETURNING document_id`,
        [id, actor.person ?? actor.client],
      );
      const outcome = closed.length > 0 ? 'success' : 'repeat';
      await this.audit.append(tx, { ...documentEvent('check-recall', actor, document), outcome });
    });
  }
}

/** A replacement waits in the inbox by itself, but nothing else would tell those who read a withdrawn letter. */
function needsChecking({ history }: StoredDocument, { event }: HistoryEntry): boolean {
  const was = (step: HistoryEntry['event']): boolean => history.some((entry) => entry.event === step);
  if (event === 'superseded') return was('accepted');
  return event === 'withdrawn' && (was('accepted') || (was('collected') && !was('rejected')));
}
