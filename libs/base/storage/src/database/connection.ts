import { Socket } from 'node:net';
import type { Client } from 'pg';
import type { EntityManager } from 'typeorm';
import type { Statement, Transaction } from './sql';

/** Sends all that is written in one turn as one packet. A write for each statement would wake PostgreSQL for each. */
export class GatheringSocket extends Socket {
  override uncork(): void {
    process.nextTick(() => super.uncork());
  }
}

/** One borrowed connection, in pg's pipeline mode: statements that are given together take one round trip. */
export class Connection implements Transaction {
  /** The first failure. It is the answer to all that follows, so that the cause is never hidden by its effects. */
  failure?: Error;

  constructor(
    private readonly client: Client,
    readonly manager: EntityManager,
  ) {}

  async rows<Row>(statement: Statement, values: unknown[] = []): Promise<Row[]> {
    if (this.failure) throw this.failure;
    const query = typeof statement === 'string' ? { text: statement, values } : { ...statement, values };
    const rows = await this.client.query(query).then(
      (result) => result.rows as Row[],
      (error: Error) => (this.failure ??= error),
    );
    // After a failure PostgreSQL answers COMMIT by rolling back, and calls that a success.
    const outcome = this.failure ?? rows;
    if (Array.isArray(outcome)) return outcome;
    throw outcome;
  }

  send(statement: Statement, values?: unknown[]): void {
    this.rows(statement, values).catch(() => undefined);
  }

  use<T>(work: (tx: Transaction) => Promise<T>): Promise<T> {
    return work(this);
  }

  /** Work that is still under way beside the part that failed can send nothing more. */
  async rollBack(): Promise<void> {
    this.failure ??= new Error('The transaction has been rolled back.');
    await this.client.query('ROLLBACK');
  }
}
