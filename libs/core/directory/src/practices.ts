import { Injectable } from '@nestjs/common';
import DataLoader from 'dataloader';
import { MoreThan, Raw } from 'typeorm';
import { type Actor, AuditTrail } from '@gpdocs/audit';
import type { Route } from '@gpdocs/classification';
import { badRequest, notFound, type OutcomeError } from '@gpdocs/fhir';
import { Database, entity, prepared, selectFrom, type Transaction, Vault } from '@gpdocs/storage';
import { type Endpoint, type PublicEndpoint, withoutSecret } from './endpoint';
import { pick } from './merge';

/** How a practice's letters are sent on to its clinical system by MESH. */
export interface MeshRoute {
  /** One of our mailboxes. */
  from: string;
  /** `patient`, `lookup`, or a mailbox id in upper case. */
  to: string;
}

export interface Practice {
  /** Upper case. */
  ods: string;
  name: string;
  /** A closed practice takes no new letters, but can still collect those that it has. */
  active: boolean;
  /** Takes its new letters once it has closed. */
  successor?: string | null;
  routes: Route[];
  forward?: Endpoint;
  mesh?: MeshRoute | null;
  /** Whether it has uploaded a list of its patients. Only `find` says. */
  hasList?: boolean;
  /** The closed practice that was asked for, when this one was found as its successor. */
  redirectedFrom?: string;
}

export function publicPractice({
  hasList,
  ...practice
}: Practice): Omit<Practice, 'forward'> & { forward: PublicEndpoint | null } {
  return { ...practice, forward: withoutSecret(practice.forward) };
}

/** Codes are looked up, never pattern-matched: this only keeps out what no table or log line should hold. */
export function isDirectoryKey(key: string): boolean {
  return key.length > 0 && key.length <= 255 && !/\p{Cc}/u.test(key);
}

/** Stands in place of a practice's code, for the one where the patient is registered. */
export function isRegisteredCode(ods: string): boolean {
  return ods.toLowerCase() === 'registered';
}

/** `closed` is the practice, if there is one under the code. */
export function unknownPractice(closed?: Practice): OutcomeError {
  const cause = closed
    ? 'this practice is closed, and takes no new letters.'
    : 'this practice is not registered here. Check the code, or ask the operator of this service to register it.';
  return notFound(`Invalid GP practice ID: ${cause}`);
}

/** The endpoint is sealed, as it holds a client secret. */
type PracticeRow = Omit<Practice, 'forward' | 'hasList' | 'redirectedFrom'> & { forward: Buffer | null };

export const PracticeEntity = entity<PracticeRow>('practice', {
  ods: 'text',
  name: 'text',
  active: 'boolean',
  successor: 'text',
  routes: 'jsonb',
  forward: 'bytea',
  mesh: 'jsonb',
});

// Every request asks, so it is planned once. It names its columns, as a later release may add one while this one runs.
const FIND = prepared(`
  SELECT *, EXISTS (SELECT FROM patient_list WHERE practice = ods) AS "hasList"
  FROM (${selectFrom(PracticeEntity)} WHERE ods = ANY($1)) AS found`);

const SUCCESSORS = `
  WITH RECURSIVE line AS (
    SELECT ods, successor FROM practice WHERE ods = $1
    UNION SELECT next.ods, next.successor FROM practice AS next JOIN line ON next.ods = line.successor
  ) SELECT ods FROM line`;

const HAS_TWO_WAYS = `SELECT FROM practice WHERE ods = $1 AND forward IS NOT NULL AND jsonb_typeof(mesh) = 'object'`;

const twoWays = (): OutcomeError =>
  badRequest('A practice takes its letters by mesh or by forward, and not by both.', 'mesh');

/** Throws if a practice may not be registered so. */
type RegistrationRule = (practice: Practice) => Promise<void>;

@Injectable()
export class Practices {
  /** Lookups made in one turn of the event loop share a query. Nothing is kept, so a change shows at once. */
  private readonly rows = new DataLoader((codes: readonly string[]) => this.rowsOf(codes), {
    cache: false,
    batchScheduleFn: (dispatch) => setImmediate(dispatch),
  });

  private readonly rules: RegistrationRule[] = [];

  constructor(
    private readonly database: Database,
    private readonly vault: Vault,
    private readonly audit: AuditTrail,
  ) {}

  async find(ods: string): Promise<Practice | undefined> {
    if (!isDirectoryKey(ods)) return undefined;
    const row = await this.rows.load(ods.toUpperCase());
    return row && this.fromRow(row);
  }

  /** The practice that takes a code's letters: its own, or else the first of its successors that is open. */
  async findOpen(ods: string): Promise<Practice | undefined> {
    const asked = await this.find(ods);
    if (!asked || asked.active) return asked;
    const open = asked.successor ? await this.findOpen(asked.successor) : undefined;
    return open && { ...open, redirectedFrom: asked.ods };
  }

  /** Throws a 404 that says why no practice does. */
  async getOpen(ods: string): Promise<Practice> {
    const practice = await this.findOpen(ods);
    if (!practice) throw unknownPractice(await this.find(ods));
    return practice;
  }

  async get(ods: string): Promise<Practice> {
    const practice = await this.find(ods);
    if (!practice) throw unknownPractice();
    return practice;
  }

  /** In the order of their codes. `search` is any part of a code or a name. */
  async list(after: string, limit: number, search = ''): Promise<Practice[]> {
    const name = Raw((column) => `strpos(upper(ods || ' ' || ${column}), upper(:search)) > 0`, { search });
    const page = { where: { ods: MoreThan(after), name }, order: { ods: 'ASC' }, take: limit } as const;
    const rows = await this.database.use(({ manager }) => manager.find(PracticeEntity, page));
    return Promise.all(rows.map((row) => this.fromRow(row)));
  }

  /** For what only a channel can judge. */
  addRule(rule: RegistrationRule): void {
    this.rules.push(rule);
  }

  /** With `only`, the practice is registered already, and just those fields are written. */
  async register(actor: Actor, wanted: Practice, only?: string[]): Promise<void> {
    if (only?.length === 0) return;
    const practice = { ...wanted, mesh: wanted.mesh ? meshRoute(wanted.mesh) : null };
    if (practice.mesh && practice.forward) throw twoWays();
    // A mailbox that has since left the MESH file must not stand in the way of closing its practice.
    const judged = only && !only.includes('mesh') ? { ...practice, mesh: null } : practice;
    for (const rule of this.rules) await rule(judged);
    const { hasList, redirectedFrom, ...given } = practice;
    const { ods, forward, successor = null } = given;
    const row = { ...given, successor, forward: forward ? this.vault.seal(`practice/${ods}`, forward) : null };
    const detail = { ...given, forward: withoutSecret(forward), changed: only };
    await this.database.transaction(async (tx) => {
      if (successor) await checkSuccessor(tx, ods, successor);
      if (only) {
        await tx.manager.update(PracticeEntity, { ods }, pick(row, only));
        // Another change may have come since the practice was read.
        if ((await tx.rows(HAS_TWO_WAYS, [ods])).length > 0) throw twoWays();
      } else {
        await tx.manager.upsert(PracticeEntity, row, ['ods']);
      }
      await this.audit.append(tx, { action: 'register-practice', actor, practice: ods, detail });
    });
  }

  private async rowsOf(codes: readonly string[]): Promise<(PracticeRow | undefined)[]> {
    const rows = await this.database.rows<PracticeRow>(FIND, [codes]);
    const byCode = new Map(rows.map((row) => [row.ods, row]));
    return codes.map((code) => byCode.get(code));
  }

  private async fromRow({ forward, ...row }: PracticeRow): Promise<Practice> {
    const endpoint = forward ? await this.vault.open<Endpoint>(`practice/${row.ods}`, forward) : undefined;
    return { ...row, forward: endpoint };
  }
}

/** Mailbox ids, and the two words that may stand for one, are taken in any letter case. */
export function meshRoute({ from, to }: MeshRoute): MeshRoute {
  const word = ['patient', 'lookup'].find((one) => one === to.trim().toLowerCase());
  return { from: from.trim().toUpperCase(), to: word ?? to.trim().toUpperCase() };
}

async function checkSuccessor(tx: Transaction, ods: string, successor: string): Promise<void> {
  // One at a time, or two changes could each make half of a loop.
  await tx.rows('SELECT pg_advisory_xact_lock(20, 0)');
  const line = (await tx.rows<{ ods: string }>(SUCCESSORS, [successor])).map((row) => row.ods);
  if (successor === ods || line.includes(ods)) {
    throw badRequest('This successor leads back to the practice, so letters would go round in a loop.', 'successor');
  }
  if (line.length === 0) throw badRequest('The successor is not registered. Register it first.', 'successor');
}
