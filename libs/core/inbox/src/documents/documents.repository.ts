import { Injectable } from '@nestjs/common';
import { Any, type FindManyOptions } from 'typeorm';
import { isUuid } from '@gpdocs/platform';
import { entity, FOR_UPDATE, prepared, selectFrom, type Sql, type Transaction, Vault } from '@gpdocs/storage';
import type { Work } from '../work/work';
import type { Delivery, Document, DocumentDetails, HistoryEntry } from './document';
import { DocumentTokens, type Token } from './document-tokens';
import { flagTokens, nameTokens } from './name-tokens';

type DocumentRow = Omit<Document, 'details' | 'history' | 'work'> &
  Record<'details' | 'history', Buffer> &
  Record<'work' | 'assignee', Buffer | null>;

const DocumentEntity = entity<DocumentRow>('document', {
  id: 'uuid',
  submissionId: 'uuid',
  practice: 'text',
  sender: 'text',
  position: 'bigint',
  receivedAt: 'timestamptz',
  updatedAt: 'timestamptz',
  datedAt: 'timestamptz',
  decidedAt: 'timestamptz',
  status: 'text',
  queue: 'text',
  forAction: 'boolean',
  replaces: 'uuid',
  replacedBy: 'uuid',
  delivery: 'jsonb',
  details: 'bytea',
  history: 'bytea',
  urgent: 'boolean',
  undoUntil: 'timestamptz',
  undoStatus: 'text',
  work: 'bytea',
  assignee: 'bytea',
});

/** Every letter passes through this, so it is one statement, planned once. */
const INSERT = prepared(`
  WITH tokens AS (
    INSERT INTO document_token SELECT $1, * FROM unnest($12::bytea[], $13::bytea[]) ON CONFLICT DO NOTHING
  ), periods AS (
    INSERT INTO document_period
    SELECT $1, $3, * FROM json_to_recordset($14) AS given (name text, starts timestamptz, ends timestamptz)
    ON CONFLICT DO NOTHING
  )
  INSERT INTO document (id, submission_id, practice, sender, received_at, updated_at, dated_at, status, queue,
    for_action, replaces, details, history, urgent, findable)
  VALUES ($1, $2, $3, $4, $5, $5, $6, 'new', $7, $8, $9, $10, $11, $15, true)`);

/** What a document can be searched by. */
export interface SearchTerms {
  tokens: Token[];
  periods: { name: string; starts: string; ends: string }[];
}

/** Rows of `document`, sealed on the way in and opened on the way out. It checks no access, and audits nothing. */
@Injectable()
export class DocumentsRepository {
  private readonly indexers: ((document: Document) => SearchTerms)[] = [];

  constructor(
    private readonly vault: Vault,
    private readonly tokens: DocumentTokens,
  ) {}

  /** For a channel that searches by more than the core does. */
  addIndex(termsOf: (document: Document) => SearchTerms): void {
    this.indexers.push(termsOf);
  }

  async find(sql: Sql, id: string): Promise<Document | undefined> {
    return (await this.findAll(sql, [id]))[0];
  }

  /** In the order of their ids. */
  findAll(sql: Sql, ids: string[], options?: FindManyOptions<DocumentRow>): Promise<Document[]> {
    return this.findBy(sql, { where: { id: Any(ids.filter(isUuid)) }, order: { id: 'ASC' }, ...options });
  }

  /** Always in one order, so that two transactions cannot each wait for the other. */
  lock(tx: Transaction, ids: string[]): Promise<Document[]> {
    return this.findAll(tx, ids, { lock: FOR_UPDATE });
  }

  async findBy(sql: Sql, options: FindManyOptions<DocumentRow>): Promise<Document[]> {
    const rows = await sql.use(({ manager }) => manager.find(DocumentEntity, options));
    return Promise.all(rows.map((row) => this.open(row)));
  }

  /** For what an entity cannot ask. `clause` is our own SQL, from WHERE on. */
  async select(sql: Sql, clause: string, values: unknown[]): Promise<Document[]> {
    const rows = await sql.rows<DocumentRow>(`${selectFrom(DocumentEntity)} ${clause}`, values);
    return Promise.all(rows.map((row) => this.open(row)));
  }

  insert(tx: Transaction, document: Document, tokens: Token[]): void {
    const { id, submissionId, practice, sender, receivedAt, datedAt, queue, forAction, replaces } = document;
    const { details, history } = this.seal(document);
    const more = this.indexers.map((termsOf) => termsOf(document));
    const { codes, systems } = this.tokens.hashAll(practice, [
      ...tokens,
      ...nameTokens(document),
      ...more.flatMap((terms) => terms.tokens),
    ]);
    const periods = JSON.stringify(more.flatMap((terms) => terms.periods));
    const columns = [id, submissionId, practice, sender, receivedAt, datedAt, queue, forAction, replaces];
    tx.send(INSERT, [...columns, details, history, codes, systems, periods, document.urgent]);
  }

  addTokens(tx: Transaction, { id, practice }: Document, tokens: Token[]): void {
    const { codes, systems } = this.tokens.hashAll(practice, tokens);
    const add = 'INSERT INTO document_token SELECT $1, * FROM unnest($2::bytea[], $3::bytea[]) ON CONFLICT DO NOTHING';
    tx.send(add, [id, codes, systems]);
  }

  /** For a document whose flags have changed. */
  indexFlags(tx: Transaction, document: Document): void {
    const flags = this.tokens.systemHash(document.practice, 'flag');
    tx.send('DELETE FROM document_token WHERE document_id = $1 AND system = $2', [document.id, flags]);
    this.addTokens(tx, document, flagTokens(document));
  }

  async update(tx: Transaction, document: Document): Promise<void> {
    const { id, delivery, ...row } = this.seal(document);
    await tx.manager.update(DocumentEntity, { id }, row);
  }

  async setDelivery(tx: Transaction, id: string, delivery: Delivery | null): Promise<void> {
    await tx.manager.update(DocumentEntity, { id }, { delivery });
  }

  private seal(document: Document): DocumentRow {
    const details = this.vault.seal(context(document, 'details'), document.details);
    const history = this.vault.seal(context(document, 'history'), document.history);
    const work =
      Object.keys(document.work).length > 0 ? this.vault.seal(context(document, 'work'), document.work) : null;
    const assignee = document.work.assignee
      ? this.tokens.assigneeHash(document.practice, document.work.assignee)
      : null;
    return { ...document, details, history, work, assignee };
  }

  private async open({ assignee, ...row }: DocumentRow): Promise<Document> {
    return {
      ...row,
      details: await this.vault.open<DocumentDetails>(context(row, 'details'), row.details),
      history: await this.vault.open<HistoryEntry[]>(context(row, 'history'), row.history),
      work: row.work ? await this.vault.open<Work>(context(row, 'work'), row.work) : {},
    };
  }
}

/** With the practice in it, a row moved to another inbox does not open. */
function context({ id, practice }: Pick<Document, 'id' | 'practice'>, column: string): string {
  return `document/${id}/${practice}/${column}`;
}
