import { Injectable } from '@nestjs/common';
import { MessageEntity, type MessageKey } from '@gpdocs/ingestion';
import { newId } from '@gpdocs/platform';
import { Database, type Transaction } from '@gpdocs/storage';

/** Which messages have been collected, and which are being filed. */
@Injectable()
export class MessagesRepository {
  constructor(private readonly database: Database) {}

  has({ mailbox, messageId }: MessageKey): Promise<boolean> {
    return this.database.use(({ manager }) => manager.existsBy(MessageEntity, { mailbox, messageId }));
  }

  /** Counted beforehand, so that a message which kills its replica is known for one. Gives how often that happened. */
  async beginFiling({ mailbox, messageId }: MessageKey): Promise<number> {
    const [row] = await this.database.rows<{ begun: number }>(
      `INSERT INTO mesh_filing (mailbox, message_id) VALUES ($1, $2)
       ON CONFLICT (mailbox, message_id) DO UPDATE SET begun = mesh_filing.begun + 1 RETURNING begun`,
      [mailbox, messageId],
    );
    return (row?.begun ?? 1) - 1;
  }

  async endFiling({ mailbox, messageId }: MessageKey): Promise<void> {
    await this.database.rows('DELETE FROM mesh_filing WHERE mailbox = $1 AND message_id = $2', [mailbox, messageId]);
  }

  /** False if it was on record already. `submissionId` is that which the report or response is about, if we know it. */
  async record(tx: Transaction, key: MessageKey, submissionId: string | undefined): Promise<boolean> {
    const written = await tx.rows(
      `INSERT INTO mesh_message (id, mailbox, message_id, submission_id, reason) VALUES ($1, $2, $3, $4, $5)
       ON CONFLICT DO NOTHING RETURNING 1`,
      [newId(), key.mailbox, key.messageId, submissionId, submissionId ? null : 'report'],
    );
    return written.length > 0;
  }
}
