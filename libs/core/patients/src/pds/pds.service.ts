import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import {
  BrokenCircuitError,
  circuitBreaker,
  type CircuitBreakerPolicy,
  CircuitState,
  ConsecutiveBreaker,
  handleType,
} from 'cockatiel';
import { LessThan, MoreThan } from 'typeorm';
import { type AuditEvent, AuditTrail } from '@gpdocs/audit';
import { log, meter, observe, OperationalError, Settings } from '@gpdocs/platform';
import { Database, entity, Vault } from '@gpdocs/storage';
import { pdsConfig } from './pds-config';
import type { PdsAnswer } from './pds-record';
import { type PdsCall, PdsClient, PdsDown } from './pds.client';

const REMEMBER_SECONDS = 300;
const FAILURES_TO_OPEN = 5;
/** A turn that comes later than this before the deadline would leave PDS no time to answer. */
const LEAST_CALL_MS = 700;
/** Calls do not arrive as evenly as they leave, so they leave a little further apart than the rate demands. */
const SPACING_MARGIN = 1.1;
const RESULTS = ['answered', 'remembered', 'unavailable'];

/** One row, which every replica moves on by one call's share of a second. It gives no turn that is too far off. */
const TAKE_TURN = `
  INSERT INTO pds_turn AS turn VALUES (true, clock_timestamp() + $1::float8 * interval '1 ms')
  ON CONFLICT (id) DO UPDATE SET next_at = greatest(turn.next_at, clock_timestamp()) + $1::float8 * interval '1 ms'
    WHERE turn.next_at <= clock_timestamp() + $2::float8 * interval '1 ms'
  RETURNING extract(epoch FROM next_at - clock_timestamp())::float8 * 1000 - $1::float8 AS wait`;

const AnswerEntity = entity<{ id: Buffer; expiresAt: Date; answer: Buffer }>('pds_answer', {
  id: 'bytea',
  expiresAt: 'timestamptz',
  answer: 'bytea',
});

interface Lookup {
  answer: PdsAnswer;
  isRemembered?: boolean;
}

const TOO_LATE: Lookup = { answer: 'unavailable' };

/** We did not call, so it does not count against the breaker. */
class OverRate extends OperationalError {}

/** Who wants a patient looked up, and for what. */
export type Asker = Pick<AuditEvent, 'actor' | 'practice' | 'submissionId' | 'documentId'>;

/** Looks patients up in PDS, within its rate limit. It is no part of readiness: while PDS is down, letters still come. */
@Injectable()
export class PdsService implements OnApplicationShutdown {
  private readonly client?: PdsClient;
  private readonly breaker: CircuitBreakerPolicy;
  /** Letters about one patient that arrive together share a call. */
  private readonly underWay = new Map<string, Promise<Lookup>>();
  private readonly lookups = meter().createCounter('gpdocs_pds_lookups_total', {
    description: 'Patients looked up in PDS, by result: answered, remembered or unavailable.',
  });

  constructor(
    private readonly database: Database,
    private readonly vault: Vault,
    private readonly audit: AuditTrail,
    private readonly settings: Settings,
  ) {
    const config = pdsConfig(settings);
    // An alert on a rate needs the series to exist before its first failure.
    for (const result of RESULTS) this.lookups.add(0, { result });
    this.client = config && new PdsClient(config);
    const halfOpenAfter = settings.env.GPDOCS_BREAKER_SECONDS * 1000;
    this.breaker = circuitBreaker(handleType(PdsDown), {
      halfOpenAfter,
      breaker: new ConsecutiveBreaker(FAILURES_TO_OPEN),
    });
    if (!config) return;
    observe(
      'gpdocs_pds_breaker_open',
      'Whether this replica has stopped calling PDS after repeated failures.',
      (gauge) => gauge.observe(Number(this.breaker.state !== CircuitState.Closed)),
    );
  }

  get isConfigured(): boolean {
    return this.client !== undefined;
  }

  /** Undefined if PDS is not configured. Every lookup is audited, whether or not it needed a call. */
  async find(nhsNumber: string, asker: Asker, withinMs: number): Promise<PdsAnswer | undefined> {
    if (!this.client) return undefined;
    const call = { nhsNumber, organisation: asker.practice ?? undefined, deadline: Date.now() + withinMs };
    const shared =
      this.underWay.get(nhsNumber) ?? this.lookUp(this.client, call).finally(() => this.underWay.delete(nhsNumber));
    this.underWay.set(nhsNumber, shared);
    // A lookup that is shared may have a later deadline than this caller.
    const { answer, isRemembered } = await Promise.race([shared, sleep(withinMs, TOO_LATE, { ref: false })]);
    const result = isRemembered ? 'remembered' : answer === 'unavailable' ? answer : 'answered';
    this.lookups.add(1, { result });
    await this.audit.record({ ...asker, action: 'look-up-patient', detail: { nhsNumber, result } });
    return answer;
  }

  async forgetExpired(): Promise<void> {
    await this.database.use(({ manager }) => manager.delete(AnswerEntity, { expiresAt: LessThan(new Date()) }));
  }

  async onApplicationShutdown(): Promise<void> {
    await this.client?.close();
  }

  private async lookUp(client: PdsClient, call: Omit<PdsCall, 'turn'>): Promise<Lookup> {
    const id = this.vault.hash('pds', call.nhsNumber);
    const where = { id, expiresAt: MoreThan(new Date()) };
    const row = await this.database.use(({ manager }) => manager.findOneBy(AnswerEntity, where));
    if (!row) return { answer: await this.ask(client, id, call) };
    return { answer: await this.vault.open<PdsAnswer>(context(id), row.answer), isRemembered: true };
  }

  private async ask(client: PdsClient, id: Buffer, call: Omit<PdsCall, 'turn'>): Promise<PdsAnswer> {
    try {
      const answer = await this.breaker.execute(() =>
        client.read({ ...call, turn: () => this.takeTurn(call.deadline) }),
      );
      const expiresAt = new Date(Date.now() + REMEMBER_SECONDS * 1000);
      const row = { id, expiresAt, answer: this.vault.seal(context(id), answer) };
      await this.database.use(({ manager }) => manager.upsert(AnswerEntity, row, ['id']));
      return answer;
    } catch (error) {
      if (error instanceof BrokenCircuitError) return 'unavailable';
      if (!(error instanceof PdsDown || error instanceof OverRate)) throw error;
      log.warn({ error }, 'a patient could not be looked up in PDS');
      return 'unavailable';
    }
  }

  private async takeTurn(deadline: number): Promise<void> {
    const spacingMs = (1000 * SPACING_MARGIN) / this.settings.env.GPDOCS_PDS_RATE;
    const patienceMs = Math.max(0, deadline - Date.now() - LEAST_CALL_MS);
    const [turn] = await this.database.rows<{ wait: number }>(TAKE_TURN, [spacingMs, patienceMs]);
    if (!turn) throw new OverRate('GPDOCS_PDS_RATE left no room for a call to PDS.');
    if (turn.wait > 0) await sleep(turn.wait);
  }
}

function context(id: Buffer): string {
  return `pds_answer/${id.toString('hex')}`;
}
