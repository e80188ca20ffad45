import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { type Actor, type AuditEvent, AuditTrail } from '@gpdocs/audit';
import { Practices } from '@gpdocs/directory';
import { badRequest } from '@gpdocs/fhir';
import { WorkerEnded, WorkerProcess } from '@gpdocs/platform';
import { Database, entity, Vault } from '@gpdocs/storage';
import type { KnownPatient } from '../cross-check';
import type { ListReading } from './list.worker';
import type { SkippedLine } from './read-list';

export const LARGEST_LIST_BYTES = 50 * 1024 * 1024;
const WORKER_HEAP_MB = 768;
const SKIPPED_KEPT = 200;

/** What is known of a list without opening it. */
export interface ListSummary {
  practice: string;
  patients: number;
  updatedAt: Date;
  skippedCount: number;
  /** The first of them. */
  skipped: SkippedLine[];
  warnings: string[];
}

export interface ListUpload {
  patients: number;
  skipped: SkippedLine[];
  /** Only if the list is too bare for some of the checks. */
  warnings?: string[];
}

const ListEntity = entity<ListSummary>('patient_list', {
  practice: 'text',
  patients: 'integer',
  updatedAt: 'timestamptz',
  skippedCount: 'integer',
  skipped: 'jsonb',
  warnings: 'text[]',
});

const FIND =
  'SELECT hash, practice, details FROM listed_patient WHERE hash = ANY($1) AND ($2::text IS NULL OR practice = $2)';

/** Each practice's own list of patients, sealed and found by a keyed hash. The caller's right is already checked. */
@Injectable()
export class PatientLists {
  /** One is read at a time, as each takes much memory. */
  private reading: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly database: Database,
    private readonly practices: Practices,
    private readonly vault: Vault,
    private readonly audit: AuditTrail,
  ) {}

  /** All at once: no letter ever meets half a list. */
  async replace(actor: Actor, ods: string, file: Buffer): Promise<ListUpload> {
    const { ods: practice } = await this.practices.get(ods);
    const event: AuditEvent = { action: 'replace-patient-list', actor, practice };
    const reading = this.reading.then(() => readInWorker(file));
    this.reading = reading.catch(() => undefined);
    const list = await reading;
    if ('fault' in list) {
      await this.audit.record({ ...event, outcome: 'refused', detail: { reasons: [list.fault] } });
      throw badRequest(`${list.fault} The list has not been changed.`, 'http.body');
    }
    const batches: [hashes: Buffer[], details: Buffer[]][] = [];
    for (const batch of list.batches)
      batches.push(await setImmediate(this.seal(practice, JSON.parse(batch) as KnownPatient[])));
    const patients = batches.reduce((sum, [hashes]) => sum + hashes.length, 0);
    const skipped = JSON.parse(list.skipped) as SkippedLine[];
    const summary = {
      practice,
      patients,
      updatedAt: new Date(),
      skippedCount: skipped.length,
      skipped: skipped.slice(0, SKIPPED_KEPT),
      warnings: list.warnings,
    };

    await this.database.transaction(async (tx) => {
      // First, as its row lock makes two uploads take turns.
      await tx.manager.upsert(ListEntity, summary, ['practice']);
      await tx.rows('DELETE FROM listed_patient WHERE practice = $1', [practice]);
      const insert =
        'INSERT INTO listed_patient (practice, hash, details) SELECT $1, * FROM unnest($2::bytea[], $3::bytea[])';
      for (const batch of batches) await tx.rows(insert, [practice, ...batch]);
      await this.audit.append(tx, { ...event, detail: { patients, skipped: skipped.length } });
    });
    return { patients, skipped, ...(list.warnings.length > 0 && { warnings: list.warnings }) };
  }

  async remove(actor: Actor, ods: string): Promise<void> {
    const { ods: practice } = await this.practices.get(ods);
    await this.database.transaction(async (tx) => {
      await tx.manager.delete(ListEntity, { practice });
      await tx.rows('DELETE FROM listed_patient WHERE practice = $1', [practice]);
      await this.audit.append(tx, { action: 'remove-patient-list', actor, practice });
    });
  }

  async summary(ods: string): Promise<ListSummary | null> {
    const { ods: practice } = await this.practices.get(ods);
    return this.database.use(({ manager }) => manager.findOneBy(ListEntity, { practice }));
  }

  /** Whoever has one of these numbers: on one practice's list, or on any. */
  async find(nhsNumbers: string[], ods?: string): Promise<{ practice: string; patient: KnownPatient }[]> {
    const hashes = nhsNumbers.map((nhsNumber) => this.hash(nhsNumber));
    const rows = await this.database.rows<{ hash: Buffer; practice: string; details: Buffer }>(FIND, [hashes, ods]);
    const open = ({ hash, practice, details }: (typeof rows)[number]): Promise<KnownPatient> =>
      this.vault.open(context(practice, hash), details);
    return Promise.all(rows.map(async (row) => ({ practice: row.practice, patient: await open(row) })));
  }

  private seal(practice: string, patients: KnownPatient[]): [Buffer[], Buffer[]] {
    const hashes = patients.map(({ nhsNumber }) => this.hash(nhsNumber));
    return [hashes, hashes.map((hash, index) => this.vault.seal(context(practice, hash), patients[index]))];
  }

  private hash(nhsNumber: string): Buffer {
    return this.vault.hash('listed-patient', nhsNumber);
  }
}

function context(practice: string, hash: Buffer): string {
  return `listed_patient/${practice}/${hash.toString('hex')}`;
}

async function readInWorker(file: Buffer): Promise<ListReading> {
  const worker = new WorkerProcess([`--max-old-space-size=${WORKER_HEAP_MB}`]);
  try {
    return await worker.run<ListReading>({ file: join(__dirname, 'list.worker.js'), task: file });
  } catch (error) {
    // Node aborts when its heap is full.
    if (!(error instanceof WorkerEnded && error.signal === 'SIGABRT')) throw error;
    return { fault: 'The file has too many cells to read. Export only the NHS number, the name and the birth date.' };
  } finally {
    worker.end();
  }
}
