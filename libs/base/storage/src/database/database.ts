import type { Client } from 'pg';
import type { DataSource, QueryRunner } from 'typeorm';
import { unavailable } from '@gpdocs/fhir';
import { OperationalError } from '@gpdocs/platform';
import { backOff } from '../back-off';
import { Connection, GatheringSocket } from './connection';
import { createDataSource } from './data-source';
import { commitDurably } from './durable-commit';
import { isPassingFault } from './passing-fault';
import { prepared, type Sql, type Statement, type Transaction } from './sql';

const STATEMENT_MS = 15_000;
const ATTEMPTS = 6;
const RETRY_FOR_MS = 8000;

// The second is so that a replica which vanishes in mid-transaction does not keep its locks.
const TIME_LIMITS = `
  SET statement_timeout = ${STATEMENT_MS};
  SET idle_in_transaction_session_timeout = ${2 * STATEMENT_MS}`;

// In each transaction too, as the server's default can be changed under an open connection.
const COMMIT_DURABLY = prepared(commitDurably('transaction'));
const READ_ONLY = '25006';

type Work<T> = (connection: Connection, runner: QueryRunner) => Promise<T>;

/** PostgreSQL. Passing faults are retried with backoff, and then become a 503. */
export class Database implements Sql {
  private constructor(
    readonly url: string,
    private readonly source: DataSource,
  ) {}

  static async connect(url: string, poolSize: number): Promise<Database> {
    const source = createDataSource(url, {
      max: poolSize,
      pipeline: true,
      stream: () => new GatheringSocket(),
      query_timeout: STATEMENT_MS + 1000,
      // Not as start-up parameters, which PgBouncer refuses. The pool waits for the promise, though its types say not.
      // eslint-disable-next-line @typescript-eslint/no-misused-promises
      onConnect: (client) => client.query(`${TIME_LIMITS}; ${commitDurably('session')}`),
    });
    return new Database(url, await source.initialize());
  }

  /** The statement may run twice, if the first answer was lost. */
  rows<Row>(statement: Statement, values?: unknown[]): Promise<Row[]> {
    return this.use((connection) => connection.rows<Row>(statement, values));
  }

  /**
   * The work may run again, even after a commit whose answer was lost, so it must be safe to repeat.
   * Inside it use only `tx`: waiting for a second connection can starve the pool.
   */
  transaction<T>(work: (tx: Transaction) => Promise<T>): Promise<T> {
    return this.withRetries(async (tx, runner) => {
      // Awaited, or statements sent behind a BEGIN that failed would each commit on their own.
      await runner.startTransaction();
      try {
        const result = await work(tx);
        tx.send(COMMIT_DURABLY);
        // In the same round trip as all that the work has sent and not waited for.
        await tx.rows('COMMIT');
        return result;
      } catch (thrown) {
        const error = tx.failure ?? thrown;
        if (!isPassingFault(error)) await tx.rollBack();
        throw error;
      }
    });
  }

  use<T>(work: (connection: Transaction) => Promise<T>): Promise<T> {
    return this.withRetries(work);
  }

  private async withRetries<T>(work: Work<T>): Promise<T> {
    const giveUpAt = Date.now() + RETRY_FOR_MS;
    for (let attempts = 1; ; attempts++) {
      try {
        return await this.attempt(work);
      } catch (error) {
        if (!isPassingFault(error)) throw error;
        if (attempts === ATTEMPTS || Date.now() > giveUpAt) {
          throw unavailable('The database is not available. Try again shortly.', error);
        }
      }
      await backOff(attempts);
    }
  }

  /** Rejects unless a letter could be written. */
  async check(): Promise<void> {
    await this.attempt(async (connection) => {
      const refusing = await connection.rows(`SELECT WHERE current_setting('transaction_read_only') = 'on'`);
      // With this code the connection is dropped, so that the next one can find a new primary.
      if (refusing.length > 0)
        throw Object.assign(new OperationalError('The database is read-only.'), { code: READ_ONLY });
    });
  }

  close(): Promise<void> {
    return this.source.destroy();
  }

  private async attempt<T>(work: Work<T>): Promise<T> {
    const runner = this.source.createQueryRunner();
    let client: Client | undefined;
    try {
      client = (await runner.connect()) as Client;
      return await work(new Connection(client, runner.manager), runner);
    } catch (error) {
      // Its state is unknown, so it must not go back to the pool.
      if (isPassingFault(error)) void client?.end().catch(() => undefined);
      throw error;
    } finally {
      await runner.release();
    }
  }
}
