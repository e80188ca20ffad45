import type { Client } from 'pg';
import type { EntityManager } from 'typeorm';
import type { Statement, Transaction } from './sql';

/** One borrowed connection, in pg's pipeline mode: statements that are given together travel in one packet. */
export class Connection implements Transaction {
  private unanswered: Promise<unknown>[] = [];

  constructor(
    private readonly client: Client,
    readonly manager: EntityManager,
  ) {}

  async rows<Row>(statement: Statement, values?: unknown[]): Promise<Row[]> {
    const answer = this.query<Row>(statement, values);
    // Answers come in order, so the failure seen is the first, and not those that it caused.
    if (this.unanswered.length > 0) await Promise.all([...this.unanswered.splice(0), answer]);
    return answer;
  }

  send(statement: Statement, values?: unknown[]): void {
    const answer = this.query(statement, values);
    answer.catch(() => undefined);
    this.unanswered.push(answer);
  }

  /** What was sent before no longer matters. */
  async rollBack(): Promise<void> {
    this.unanswered = [];
    await this.query('ROLLBACK');
  }

  private async query<Row>(statement: Statement, values?: unknown[]): Promise<Row[]> {
    const { stream } = this.client.connection;
    if (stream.writableCorked === 0) {
      stream.cork();
      process.nextTick(() => stream.uncork());
    }
    const config = typeof statement === 'string' ? { text: statement, values } : { ...statement, values };
    return (await this.client.query(config)).rows as Row[];
  }
}
