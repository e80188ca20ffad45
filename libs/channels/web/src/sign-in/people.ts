import { Injectable } from '@nestjs/common';
import { Any } from 'typeorm';
import { holds } from '@gpdocs/auth';
import { Database, entity, type Transaction, Vault } from '@gpdocs/storage';
import type { Identity } from './session';

const PersonEntity = entity<{ id: string; name: Buffer; signedInAt: Date }>('person', {
  id: 'text',
  name: 'bytea',
  signedInAt: 'timestamptz',
});

/** The names of those who have signed in. A history holds only their ids, which mean nothing to a colleague. */
@Injectable()
export class People {
  constructor(
    private readonly database: Database,
    private readonly vault: Vault,
  ) {}

  /** Takes the person's rights after any grant, as those decide whose letters they can open. */
  async remember(tx: Transaction, { person, name, scopes, practices }: Identity): Promise<void> {
    const row = { id: person, name: this.vault.seal(`person/${person}`, name), signedInAt: () => 'now()' };
    await tx.manager.upsert(PersonEntity, row, ['id']);
    await tx.rows('DELETE FROM colleague WHERE person = $1', [person]);
    await tx.rows('INSERT INTO colleague SELECT upper(unnest($2::text[])), $1, now() ON CONFLICT DO NOTHING', [
      person,
      holds({ scopes }, 'read') ? practices : [],
    ]);
  }

  /** Those who have lately signed in for a practice, and so can be given its letters. */
  async colleagues(practice: string): Promise<string[]> {
    const sql = "SELECT person FROM colleague WHERE practice = $1 AND seen_at > now() - interval '90 days' LIMIT 500";
    return (await this.database.rows<{ person: string }>(sql, [practice])).map(({ person }) => person);
  }

  async names(ids: string[]): Promise<Map<string, string>> {
    const names = new Map<string, string>();
    const rows =
      ids.length > 0 ? await this.database.use(({ manager }) => manager.findBy(PersonEntity, { id: Any(ids) })) : [];
    for (const { id, name } of rows) names.set(id, await this.vault.open<string>(`person/${id}`, name));
    return names;
  }
}
