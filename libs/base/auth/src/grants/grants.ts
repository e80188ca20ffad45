import { Injectable } from '@nestjs/common';
import { MoreThan } from 'typeorm';
import { type Actor, AuditTrail } from '@gpdocs/audit';
import { notFound, type OutcomeError } from '@gpdocs/fhir';
import { Database, entity, prepared, Vault } from '@gpdocs/storage';
import { isCallerId } from '../caller';
import { type Grant, type GrantRequest, toGrant } from './grant';

interface GrantRow {
  subject: string;
  rights: Buffer;
}

const GrantEntity = entity<GrantRow>('access_grant', { subject: 'text', rights: 'bytea' });
const FIND = prepared('SELECT subject, rights FROM access_grant WHERE subject = $1');

/** Well inside the five seconds in which a change must hold on every replica. */
const TRUST_MS = 2000;
const MOST_REMEMBERED = 10_000;

/** The rights that operators have recorded, for providers that cannot put them in a token. */
@Injectable()
export class Grants {
  private readonly remembered = new Map<string, { grant: Promise<Grant | undefined>; until: number }>();

  constructor(
    private readonly database: Database,
    private readonly vault: Vault,
    private readonly audit: AuditTrail,
  ) {}

  async find(subject: string): Promise<Grant | undefined> {
    const [row] = isCallerId(subject) ? await this.database.rows<GrantRow>(FIND, [subject]) : [];
    return row && this.open(row);
  }

  async get(subject: string): Promise<Grant> {
    const grant = await this.find(subject);
    if (!grant) throw noGrant();
    return grant;
  }

  /** As it was at most two seconds ago, which spares a busy caller a query on every request. */
  recent(subject: string): Promise<Grant | undefined> {
    const known = this.remembered.get(subject);
    if (known && performance.now() < known.until) return known.grant;
    if (this.remembered.size >= MOST_REMEMBERED) this.remembered.clear();
    const grant = this.find(subject);
    this.remembered.set(subject, { grant, until: performance.now() + TRUST_MS });
    grant.catch(() => this.remembered.delete(subject));
    return grant;
  }

  /** In the order of their subjects. */
  async list(after: string, limit: number): Promise<Grant[]> {
    const page = { where: { subject: MoreThan(after) }, order: { subject: 'ASC' as const }, take: limit };
    const rows = await this.database.use(({ manager }) => manager.find(GrantEntity, page));
    return Promise.all(rows.map((row) => this.open(row)));
  }

  /** Replaces any grant that the subject had. */
  async put(actor: Actor, request: GrantRequest): Promise<Grant> {
    const grant = toGrant(request);
    const { subject, ...rights } = grant;
    await this.database.transaction(async (tx) => {
      await tx.manager.upsert(GrantEntity, { subject, rights: this.vault.seal(`grant/${subject}`, rights) }, [
        'subject',
      ]);
      await this.audit.append(tx, { action: 'register-grant', actor, detail: { ...grant } });
    });
    this.remembered.delete(subject);
    return grant;
  }

  async remove(actor: Actor, subject: string): Promise<void> {
    if (!isCallerId(subject)) throw noGrant();
    let found = false;
    await this.database.transaction(async (tx) => {
      if (!(await tx.manager.delete(GrantEntity, { subject })).affected) return;
      found = true;
      await this.audit.append(tx, { action: 'remove-grant', actor, detail: { subject } });
    });
    this.remembered.delete(subject);
    if (!found) throw noGrant();
  }

  private async open({ subject, rights }: GrantRow): Promise<Grant> {
    return { subject, ...(await this.vault.open<Omit<Grant, 'subject'>>(`grant/${subject}`, rights)) };
  }
}

function noGrant(): OutcomeError {
  return notFound('There is no grant for this subject. Letter case counts.');
}
