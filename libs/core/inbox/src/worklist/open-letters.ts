import { Injectable } from '@nestjs/common';
import { Database, type Sql, Vault } from '@gpdocs/storage';
import { Worklist, type WorklistFilter } from './worklist';

/** One browser. Colleagues who share an account are still two readers. */
export interface Reader {
  id: string;
  person: string;
}

/** Nothing tells us when a window is closed, so a letter counts as open for this long. */
const FRESH = "opened_at > now() - interval '10 minutes'";
const MOST_PASSED_OVER = 100;

/** Who has which letter open, so that two people do not work on one. It locks nobody out. */
@Injectable()
export class OpenLetters {
  constructor(
    private readonly database: Database,
    private readonly worklist: Worklist,
    private readonly vault: Vault,
  ) {}

  async open(reader: Reader, practice: string, documentId: string, sql: Sql = this.database): Promise<void> {
    await sql.rows(
      `INSERT INTO open_letter VALUES ($1, $2, $3, $4, now())
       ON CONFLICT (reader) DO UPDATE SET practice = $2, document_id = $4, opened_at = now()`,
      [this.key(reader), practice, reader.person, documentId],
    );
  }

  async close(reader: Reader): Promise<void> {
    await this.database.rows(
      `DELETE FROM open_letter WHERE reader IN (
         SELECT reader FROM open_letter WHERE reader = $1 OR NOT ${FRESH} FOR UPDATE SKIP LOCKED)`,
      [this.key(reader)],
    );
  }

  others(reader: Reader, practice: string, sql: Sql = this.database): Promise<{ id: string; person: string }[]> {
    return sql.rows(
      `SELECT document_id AS id, person FROM open_letter WHERE practice = $1 AND reader <> $2 AND ${FRESH}`,
      [practice, this.key(reader)],
    );
  }

  /** Opens the next letter that nobody else has open. */
  async takeNext(
    reader: Reader,
    practice: string,
    filter: WorklistFilter,
    current?: string,
  ): Promise<string | undefined> {
    const candidates = await this.worklist.following(practice, filter, current, MOST_PASSED_OVER);
    return this.database.transaction(async (tx) => {
      await tx.rows("SELECT pg_advisory_xact_lock(hashtextextended('next-letter/' || $1, 0))", [practice]);
      const taken = new Set((await this.others(reader, practice, tx)).map(({ id }) => id));
      const next = candidates.find((id) => !taken.has(id));
      if (next) await this.open(reader, practice, next, tx);
      return next;
    });
  }

  private key({ id }: Reader): Buffer {
    return this.vault.hash('reader', id);
  }
}
