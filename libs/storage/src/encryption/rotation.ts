import type { Transaction } from '../database/sql';
import type { NamedKeys, WrappedKey } from './named-keys';

export interface Rewrapped {
  purpose: string;
  from: string;
  to: string;
}

/** Wraps one more data key with the current named key. Undefined once no other named key is needed. */
export async function rewrapNext(tx: Transaction, named: NamedKeys): Promise<Rewrapped | undefined> {
  const [key] = await tx.rows<WrappedKey>(
    'SELECT * FROM data_key WHERE wrapped_by <> $1 ORDER BY id LIMIT 1 FOR UPDATE',
    [named.current],
  );
  if (!key) return undefined;
  const { purpose, wrapped_by, wrapped } = named.wrap(key.purpose, named.unwrap(key));
  await tx.rows('UPDATE data_key SET wrapped_by = $2, wrapped = $3 WHERE purpose = $1', [purpose, wrapped_by, wrapped]);
  return { purpose, from: key.wrapped_by, to: wrapped_by };
}
