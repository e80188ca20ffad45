import { Injectable } from '@nestjs/common';
import { Database, type Transaction, Vault } from '@gpdocs/storage';
import type { Identity } from './session';

/** The names of those who have signed in. A history holds only their ids, which mean nothing to a colleague. */
@Injectable()
export class People {
  constructor(
    private readonly database: Database,
    private readonly vault: Vault,
  ) {}

  async remember(tx: Transaction, { person, name }: Identity): Promise<void> {
    await tx.rows(
      'INSERT INTO person (id, name) VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET name = $2, signed_in_at = now()',
      [person, this.vault.seal(`person/${person}`, name)],
    );
  }

  async names(ids: string[]): Promise<Map<string, string>> {
    const names = new Map<string, string>();
    const sql = 'SELECT id, name FROM person WHERE id = ANY($1)';
    for (const { id, name } of ids.length > 0
      ? await this.database.rows<{ id: string; name: Buffer }>(sql, [ids])
      : []) {
      names.set(id, await this.vault.open<string>(`person/${id}`, name));
    }
    return names;
  }
}
