import { Injectable } from '@nestjs/common';
import { IsNull, MoreThan, Not } from 'typeorm';
import { notFound } from '@gpdocs/fhir';
import type { StoredSubmission } from '@gpdocs/inbox';
import { isUuid, log, observe, OperationalError } from '@gpdocs/platform';
import { Database, entity, type Transaction } from '@gpdocs/storage';
import { Responses } from '../responses';
import type { UnroutedReason } from './unrouted.dto';

export interface MessageKey {
  mailbox: string;
  messageId: string;
}

export interface MessageRow extends MessageKey {
  /** That of its submission, unless it is a report. */
  id: string;
  receivedAt: Date;
  submissionId: string | null;
  /** Why it waits for an operator, if it does. */
  reason: UnroutedReason | null;
}

/** Each row commits with what became of a message from a mailbox, so that a redelivery is known for one. */
export const MessageEntity = entity<MessageRow>('mesh_message', {
  id: 'uuid',
  mailbox: 'text',
  messageId: 'text',
  receivedAt: 'timestamptz',
  submissionId: 'uuid',
  reason: 'text',
});

const WAITING = { reason: Not(IsNull()) };

@Injectable()
export class UnroutedRepository {
  constructor(
    private readonly database: Database,
    private readonly responses: Responses,
  ) {
    observe('gpdocs_mesh_unrouted_messages', 'MESH messages that wait for an operator.', async (gauge) =>
      gauge.observe(await this.count()),
    );
  }

  /** Oldest first. `after` is the id of the last on the page before. */
  list({ after, limit }: { after?: string; limit: number }): Promise<MessageRow[]> {
    const where = { ...WAITING, ...(after && { id: MoreThan(after) }) };
    return this.database.use(({ manager }) =>
      manager.find(MessageEntity, { where, order: { id: 'ASC' }, take: limit }),
    );
  }

  count(): Promise<number> {
    return this.database.use(({ manager }) => manager.countBy(MessageEntity, WAITING));
  }

  async get(id: string): Promise<MessageRow> {
    const row = isUuid(id) && (await this.database.use(({ manager }) => manager.findOneBy(MessageEntity, { id })));
    if (row && row.reason) return row;
    throw notFound('No MESH message with this id is waiting. It may have been dealt with already.');
  }

  /** Throws, so ending the transaction, if another submission has been made of the same message. */
  async save(tx: Transaction, key: MessageKey, submission: StoredSubmission, held?: UnroutedReason): Promise<void> {
    const { id, status, details } = submission;
    const { mailbox, messageId } = key;
    const unheard = status === 'refused' && !this.responses.hearsRefusal(submission) && !details.envelope?.isResponse;
    const reason = held ?? (unheard ? 'unanswered' : undefined);
    const written = await tx.rows(
      `INSERT INTO mesh_message (id, mailbox, message_id, submission_id, reason) VALUES ($1, $2, $3, $1, $4)
       ON CONFLICT (mailbox, message_id) DO UPDATE SET reason = $4 WHERE mesh_message.id = $1 RETURNING 1`,
      [id, mailbox, messageId, reason],
    );
    if (written.length === 0) throw new OperationalError('Another poller has collected this MESH message.');
    if (reason) log.warn({ mailbox, messageId, submissionId: id, reason }, 'MESH message waits for an operator');
  }
}
