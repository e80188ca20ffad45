import { Injectable } from '@nestjs/common';
import { Outbox } from '@gpdocs/delivery';
import { log } from '@gpdocs/platform';
import { Database } from '@gpdocs/storage';
import { DocumentsRepository } from './documents.repository';
import { nameTokens, type Sought } from './name-tokens';

const BATCH = 200;
const BATCHES_BEFORE_A_SEARCH = 5;

/** Makes what an earlier release stored findable by name. Only the service can, as a migration has no keys. */
@Injectable()
export class LateIndex {
  constructor(
    private readonly database: Database,
    private readonly documents: DocumentsRepository,
    outbox: Outbox,
  ) {
    outbox.every('index-names', 300, async (signal) => {
      const sql = `SELECT ods FROM practice WHERE EXISTS (SELECT FROM document WHERE practice = ods AND NOT findable)`;
      for (const { ods } of await this.database.rows<{ ods: string }>(sql)) await this.index(ods, Infinity, signal);
    });
  }

  /** Whether a search would find every letter that fits. A few that are not yet indexed are indexed now. */
  async covers(practice: string, { birthDate, family, from, flag }: Sought): Promise<boolean> {
    return (birthDate ?? family ?? from ?? flag) === undefined || this.index(practice, BATCHES_BEFORE_A_SEARCH);
  }

  private async index(practice: string, batches: number, signal?: AbortSignal): Promise<boolean> {
    const pending = 'SELECT id FROM document WHERE practice = $1 AND NOT findable AND id > $2 ORDER BY id LIMIT $3';
    let after = '00000000-0000-0000-0000-000000000000';
    for (let done = 0; done < batches && !signal?.aborted; done++) {
      const ids = (await this.database.rows<{ id: string }>(pending, [practice, after, BATCH])).map(({ id }) => id);
      if (ids.length > 0) await this.indexBatch(ids);
      if (ids.length < BATCH) return true;
      after = ids.at(-1) ?? after;
    }
    return false;
  }

  private async indexBatch(ids: string[]): Promise<void> {
    await this.database.transaction(async (tx) => {
      const documents = await this.documents.lock(tx, ids);
      for (const document of documents) this.documents.addTokens(tx, document, nameTokens(document));
      await tx.rows('UPDATE document SET findable = true WHERE id = ANY($1)', [ids]);
    });
    log.debug({ documents: ids.length }, 'indexed documents of an earlier release');
  }
}
