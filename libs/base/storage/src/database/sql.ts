import { createHash } from 'node:crypto';
import type { EntityManager } from 'typeorm';

export interface Prepared {
  name: string;
  text: string;
}

export type Statement = string | Prepared;

/**
 * Parsed and planned once for each connection. Only for inserts, small tables, and functions that guard their own plan:
 * a plan that was made while a table was empty would go on scanning it as it grows.
 */
export function prepared(text: string): Prepared {
  return { name: createHash('sha256').update(text).digest('base64url'), text };
}

/** Runs SQL, inside a transaction or not. */
export interface Sql {
  rows<Row>(statement: Statement, values?: unknown[]): Promise<Row[]>;
  /** Lends a connection, whose `manager` reads and writes entities. */
  use<T>(work: (connection: Transaction) => Promise<T>): Promise<T>;
}

export interface Transaction extends Sql {
  manager: EntityManager;
  /** Runs in its turn, but saves waiting for an answer. If it fails, so does the next `rows`, or the commit. */
  send(statement: Statement, values?: unknown[]): void;
}
