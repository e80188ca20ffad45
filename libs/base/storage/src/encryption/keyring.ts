import { randomBytes } from 'node:crypto';
import { Not } from 'typeorm';
import { OperationalError } from '@gpdocs/platform';
import type { Database } from '../database/database';
import { entity, FOR_UPDATE } from '../database/entities';
import type { Transaction } from '../database/sql';
import type { NamedKeys, WrappedKey } from './named-keys';
import type { DataKey } from './sealed-format';

type KeyRow = WrappedKey & { id: number };

const KeyEntity = entity<KeyRow>('data_key', { id: 'integer', purpose: 'text', wrappedBy: 'text', wrapped: 'bytea' });

/** The data keys, which rest in the database wrapped by a named key. Rotation re-wraps these rows and nothing else. */
export class Keyring {
  private readonly secrets = new Map<number, Buffer>();

  private constructor(
    private readonly database: Database,
    readonly named: NamedKeys,
  ) {}

  /** Unwraps every key now, so that a missing one stops start-up and not some later read. */
  static async open(database: Database, named: NamedKeys): Promise<Keyring> {
    const keyring = new Keyring(database, named);
    await keyring.load();
    return keyring;
  }

  /** The one key for a purpose, made on first use. `onCreate` commits with it. */
  keyFor(purpose: string, onCreate?: (tx: Transaction, secret: Buffer) => Promise<void>): Promise<DataKey> {
    return this.database.transaction(async (tx) => {
      const secret = randomBytes(32);
      const { wrappedBy, wrapped } = this.named.wrap(purpose, secret);
      const created = await tx.rows(
        'INSERT INTO data_key (purpose, wrapped_by, wrapped) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING RETURNING id',
        [purpose, wrappedBy, wrapped],
      );
      if (created.length > 0) await onCreate?.(tx, secret);
      const row = await tx.manager.findOneBy(KeyEntity, { purpose });
      if (!row) throw new OperationalError('A data key has been deleted.');
      return { id: row.id, secret: this.remember(row) };
    });
  }

  async secret(id: number): Promise<Buffer> {
    // Another replica may have made it since we started.
    if (!this.secrets.has(id)) await this.load();
    const secret = this.secrets.get(id);
    if (!secret) throw new OperationalError(`Data key ${id} is not in the database.`);
    return secret;
  }

  /** Wraps one more data key with the current named key. Undefined once no other named key is needed. */
  async rewrapNext({ manager }: Transaction): Promise<{ purpose: string; from: string; to: string } | undefined> {
    const where = { wrappedBy: Not(this.named.current) };
    const key = await manager.findOne(KeyEntity, { where, order: { id: 'ASC' }, lock: FOR_UPDATE });
    if (!key) return undefined;
    const { purpose, ...wrapping } = this.named.wrap(key.purpose, this.named.unwrap(key));
    await manager.update(KeyEntity, { purpose }, wrapping);
    return { purpose, from: key.wrappedBy, to: wrapping.wrappedBy };
  }

  private async load(): Promise<void> {
    for (const row of await this.database.use(({ manager }) => manager.find(KeyEntity))) {
      if (!this.secrets.has(row.id)) this.remember(row);
    }
  }

  private remember(row: KeyRow): Buffer {
    const secret = this.named.unwrap(row);
    this.secrets.set(row.id, secret);
    return secret;
  }
}
