import { Injectable } from '@nestjs/common';
import { IsNull } from 'typeorm';
import { AuditTrail } from '@gpdocs/audit';
import { conflict, notFound } from '@gpdocs/fhir';
import { Database, entity } from '@gpdocs/storage';
import type { HistoryEntry, Document } from '../documents/document';
import { DocumentsRepository } from '../documents/documents.repository';
import { documentEvent, type DocumentRequest } from '../documents/inbox';
import { Lifecycle } from '../documents/lifecycle';

export interface RecallNotice {
  documentId: string;
  practice: string;
  checkedAt: Date | null;
  checkedBy: string | null;
}

const NoticeEntity = entity<RecallNotice>('recall_notice', {
  documentId: 'uuid',
  practice: 'text',
  checkedAt: 'timestamptz',
  checkedBy: 'text',
});

/** A recalled letter may already be in a patient's record. Its notice stays open until someone says that they checked. */
@Injectable()
export class RecallNotices {
  constructor(
    private readonly database: Database,
    private readonly documents: DocumentsRepository,
    private readonly audit: AuditTrail,
    lifecycle: Lifecycle,
  ) {
    lifecycle.listen(async (tx, document, entry) => {
      if (!needsChecking(document, entry)) return;
      const notice = { documentId: document.id, practice: document.practice, checkedAt: null, checkedBy: null };
      await tx.manager.upsert(NoticeEntity, notice, ['documentId']);
    });
  }

  countOpen(practice: string): Promise<number> {
    return this.database.use(({ manager }) => manager.countBy(NoticeEntity, { practice, checkedAt: IsNull() }));
  }

  find(documentId: string): Promise<RecallNotice | null> {
    return this.database.use(({ manager }) => manager.findOneBy(NoticeEntity, { documentId }));
  }

  /** `seenStatus` is what the person was shown: checking a replacement does not answer a withdrawal that came since. */
  async markChecked({ actor, ods, id }: DocumentRequest, seenStatus: string | undefined): Promise<void> {
    await this.database.transaction(async (tx) => {
      const [document] = await this.documents.lock(tx, [id]);
      if (document?.practice !== ods.toUpperCase()) throw notFound('This practice has no document with this id.');
      if (document.status !== seenStatus) throw conflict('This document has changed since it was shown.');
      const checked = { checkedAt: () => 'now()', checkedBy: actor.person ?? actor.client };
      const { affected } = await tx.manager.update(NoticeEntity, { documentId: id, checkedAt: IsNull() }, checked);
      const outcome = affected ? 'success' : 'repeat';
      await this.audit.append(tx, { ...documentEvent('check-recall', actor, document), outcome });
    });
  }
}

/** A replacement waits in the inbox by itself, but nothing else would tell those who read a withdrawn letter. */
function needsChecking({ history }: Document, { event }: HistoryEntry): boolean {
  const was = (step: HistoryEntry['event']): boolean => history.some((entry) => entry.event === step);
  if (event === 'superseded') return was('accepted');
  return event === 'withdrawn' && (was('accepted') || (was('collected') && !was('rejected')));
}
