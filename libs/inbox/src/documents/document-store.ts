import { Injectable } from '@nestjs/common';
import { isUuid } from '@gpdocs/platform';
import { prepared, type Sql, type Transaction, Vault } from '@gpdocs/storage';
import type { DocumentDetails, HistoryEntry, StoredDocument } from './document';

type DocumentRow = Omit<StoredDocument, 'details' | 'history'> & { details: Buffer; history: Buffer };

const SELECT = `
  SELECT id, submission_id AS "submissionId", practice, sender, position, received_at AS "receivedAt",
    updated_at AS "updatedAt", dated_at AS "datedAt", decided_at AS "decidedAt", status, queue,
    for_action AS "forAction", replaces, replaced_by AS "replacedBy", details, history
  FROM document`;

const INSERT = prepared(`
  INSERT INTO document (id, position, updated_at, decided_at, status, replaces, replaced_by, details, history,
    submission_id, practice, sender, received_at, dated_at, queue, for_action)
  VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16)`);

/** Rows of `document`, sealed on the way in and opened on the way out. It checks no access, and audits nothing. */
@Injectable()
export class DocumentStore {
  constructor(private readonly vault: Vault) {}

  /** `clause` is our own SQL, from WHERE on. */
  async select(sql: Sql, clause: string, values: unknown[]): Promise<StoredDocument[]> {
    const rows = await sql.rows<DocumentRow>(`${SELECT} ${clause}`, values);
    return Promise.all(rows.map((row) => this.fromRow(row)));
  }

  async find(sql: Sql, id: string): Promise<StoredDocument | undefined> {
    return isUuid(id) ? (await this.select(sql, 'WHERE id = $1', [id]))[0] : undefined;
  }

  /** In the order of their ids, so that two transactions cannot each wait for the other. */
  lock(tx: Transaction, ids: string[]): Promise<StoredDocument[]> {
    return this.select(tx, 'WHERE id = ANY($1) ORDER BY id FOR UPDATE', [ids.filter(isUuid)]);
  }

  insert(tx: Transaction, document: StoredDocument): void {
    const { submissionId, practice, sender, receivedAt, datedAt, queue, forAction } = document;
    tx.send(INSERT, [
      ...this.changeable(document),
      submissionId,
      practice,
      sender,
      receivedAt,
      datedAt,
      queue,
      forAction,
    ]);
  }

  async update(tx: Transaction, document: StoredDocument): Promise<void> {
    await tx.rows(
      `UPDATE document SET position = $2, updated_at = $3, decided_at = $4, status = $5, replaces = $6,
         replaced_by = $7, details = $8, history = $9
       WHERE id = $1`,
      this.changeable(document),
    );
  }

  private changeable(document: StoredDocument): unknown[] {
    const { id, position, updatedAt, decidedAt, status, replaces, replacedBy } = document;
    const details = this.vault.seal(context(document, 'details'), document.details);
    const history = this.vault.seal(context(document, 'history'), document.history);
    return [id, position, updatedAt, decidedAt, status, replaces, replacedBy, details, history];
  }

  private async fromRow(row: DocumentRow): Promise<StoredDocument> {
    return {
      ...row,
      details: await this.vault.open<DocumentDetails>(context(row, 'details'), row.details),
      history: await this.vault.open<HistoryEntry[]>(context(row, 'history'), row.history),
    };
  }
}

/** With the practice in it, a row moved to another inbox does not open. */
function context({ id, practice }: Pick<StoredDocument, 'id' | 'practice'>, column: string): string {
  return `document/${id}/${practice}/${column}`;
}
