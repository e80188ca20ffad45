import { Injectable } from '@nestjs/common';
import { type Actor, AuditTrail } from '@gpdocs/audit';
import { Database } from '@gpdocs/storage';
import type { ListedPractice } from './epraccur';

/** The codes of the practices that an import changed. */
type ImportChanges = Record<'added' | 'renamed' | 'closed' | 'reopened', string[]>;

// `before` reads the rows as they stood when the statement began. Routes and the forward endpoint are never touched.
const UPSERT = `
  WITH changed AS (
    INSERT INTO practice (ods, name, active, routes)
    SELECT *, '[]' FROM unnest($1::text[], $2::text[], $3::boolean[]) ORDER BY 1
    ON CONFLICT (ods) DO UPDATE SET name = excluded.name, active = excluded.active
      WHERE (practice.name, practice.active) <> (excluded.name, excluded.active)
    RETURNING ods, name, active
  )
  SELECT ods, before.ods IS NULL AS added, changed.name <> before.name AS renamed,
    before.active AND NOT changed.active AS closed, changed.active AND NOT before.active AS reopened
  FROM changed LEFT JOIN practice AS before USING (ods) ORDER BY ods`;

@Injectable()
export class PracticeImport {
  constructor(
    private readonly database: Database,
    private readonly audit: AuditTrail,
  ) {}

  /** All or nothing. A practice that is not in the list is left as it is. `sha256` is the file's, for the trail. */
  apply(actor: Actor, practices: ListedPractice[], sha256: string): Promise<ImportChanges> {
    return this.database.transaction(async (tx) => {
      const rows = await tx.rows<{ ods: string } & Record<keyof ImportChanges, boolean | null>>(UPSERT, [
        practices.map(({ ods }) => ods),
        practices.map(({ name }) => name),
        practices.map(({ active }) => active),
      ]);
      const those = (change: keyof ImportChanges): string[] => rows.filter((row) => row[change]).map(({ ods }) => ods);
      const changes = {
        added: those('added'),
        renamed: those('renamed'),
        closed: those('closed'),
        reopened: those('reopened'),
      };
      const detail = { sha256, listed: practices.length, ...changes };
      await this.audit.append(tx, { action: 'import-practices', actor, detail });
      return changes;
    });
  }
}
