import { Injectable } from '@nestjs/common';
import { Any } from 'typeorm';
import { isUuid } from '@gpdocs/platform';
import { entity, prepared, selectFrom, type Sql, type Transaction, Vault } from '@gpdocs/storage';
import type { StoredSubmission, SubmissionDetails } from './submission';

type SubmissionRow = Omit<StoredSubmission, 'details'> & { details: Buffer };

const SubmissionEntity = entity<SubmissionRow>('submission', {
  id: 'uuid',
  receivedAt: 'timestamptz',
  sender: 'text',
  practice: 'text',
  channel: 'text',
  status: 'text',
  documentIds: 'uuid[]',
  details: 'bytea',
});

const INSERT = prepared(`
  INSERT INTO submission (id, received_at, sender, practice, channel, status, document_ids, details)
  VALUES ($1, $2, $3, $4, $5, $6, $7, $8)`);

const SAVE = prepared(`${INSERT.text}
  ON CONFLICT (id) DO UPDATE SET practice = $4, status = $6, document_ids = $7, details = $8
    WHERE submission.status = 'queued'
  RETURNING id`);

/** Rows of `submission`. It checks no access, and audits nothing. */
@Injectable()
export class SubmissionsRepository {
  constructor(private readonly vault: Vault) {}

  async find(sql: Sql, id: string): Promise<StoredSubmission | undefined> {
    return (await this.findAll(sql, [id]))[0];
  }

  async findAll(sql: Sql, ids: string[]): Promise<StoredSubmission[]> {
    return this.open(await sql.use(({ manager }) => manager.findBy(SubmissionEntity, { id: Any(ids.filter(isUuid)) })));
  }

  /** For what an entity cannot ask. `clause` is our own SQL, from WHERE on. */
  async select(sql: Sql, clause: string, values: unknown[]): Promise<StoredSubmission[]> {
    return this.open(await sql.rows<SubmissionRow>(`${selectFrom(SubmissionEntity)} ${clause}`, values));
  }

  /** For one that cannot be on record yet. If it is, the transaction fails. */
  insert(tx: Transaction, submission: StoredSubmission): void {
    tx.send(INSERT, this.columns(submission));
  }

  /** Writes a new submission, or settles a queued one. False if it was settled already. */
  async save(tx: Transaction, submission: StoredSubmission): Promise<boolean> {
    return (await tx.rows(SAVE, this.columns(submission))).length > 0;
  }

  private open(rows: SubmissionRow[]): Promise<StoredSubmission[]> {
    const open = ({ id, details }: SubmissionRow): Promise<SubmissionDetails> => this.vault.open(context(id), details);
    return Promise.all(rows.map(async (row) => ({ ...row, details: await open(row) })));
  }

  private columns(submission: StoredSubmission): unknown[] {
    const { id, receivedAt, sender, practice, channel, status, documentIds, details } = submission;
    return [id, receivedAt, sender, practice, channel, status, documentIds, this.vault.seal(context(id), details)];
  }
}

function context(id: string): string {
  return `submission/${id}`;
}
