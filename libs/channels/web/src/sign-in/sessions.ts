import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { AuditTrail } from '@gpdocs/audit';
import { Authority, SigningKeys } from '@gpdocs/auth';
import { Settings } from '@gpdocs/platform';
import { Database, entity, Vault } from '@gpdocs/storage';
import { Cookies, randomSecret } from './cookies';
import { People } from './people';
import type { Identity, Session } from './session';

const SessionEntity = entity<{ id: Buffer; details: Buffer }>('web_session', { id: 'bytea', details: 'bytea' });

const LIVE = "used_at > now() - $1 * interval '1 minute' AND started_at > now() - $2 * interval '1 hour'";

/** Sessions live in PostgreSQL, so every replica knows each one, and knows at once when it has ended. */
@Injectable()
export class Sessions {
  private readonly limits: number[];

  constructor(
    private readonly database: Database,
    private readonly vault: Vault,
    private readonly keys: SigningKeys,
    private readonly cookies: Cookies,
    private readonly people: People,
    private readonly audit: AuditTrail,
    private readonly authority: Authority,
    { env }: Settings,
  ) {
    this.limits = [env.GPDOCS_SESSION_IDLE_MINUTES, env.GPDOCS_SESSION_HOURS];
  }

  /** Ends any that the browser had, and clears away those that have expired. */
  async start(reply: FastifyReply, identity: Identity): Promise<void> {
    const secret = randomSecret();
    const id = this.idOf(secret);
    const granted = await this.authority.ofPerson(identity);
    const { scopes, practices, sender } = granted;
    const previous = this.idOf(this.cookies.get(reply.request, 'session'));
    await this.database.rows(`DELETE FROM web_session WHERE NOT (${LIVE}) OR id = $3`, [...this.limits, previous]);
    await this.database.transaction(async (tx) => {
      await tx.manager.upsert(SessionEntity, { id, details: this.vault.seal(context(id), identity) }, ['id']);
      await this.people.remember(tx, granted);
      await this.audit.append(tx, { action: 'sign-in', actor: identity, detail: { scopes, practices, sender } });
    });
    this.cookies.set(reply, 'session', secret);
  }

  async find(request: FastifyRequest): Promise<Session | undefined> {
    const secret = this.cookies.get(request, 'session');
    if (!secret) return undefined;
    const id = this.idOf(secret);
    const [row] = await this.database.rows<{ details: Buffer }>(
      `UPDATE web_session SET used_at = now() WHERE id = $3 AND ${LIVE} RETURNING details`,
      [...this.limits, id],
    );
    if (!row) return undefined;
    // The row holds only what the provider said, so that a change of grant holds at the next request.
    const identity = await this.authority.ofPerson(await this.vault.open<Identity>(context(id), row.details));
    return { ...identity, csrf: this.cookies.formToken(secret) };
  }

  async end(reply: FastifyReply, actor: Session): Promise<void> {
    await this.database.transaction(async (tx) => {
      await tx.manager.delete(SessionEntity, { id: this.idOf(this.cookies.get(reply.request, 'session')) });
      await this.audit.append(tx, { action: 'sign-out', actor });
    });
    this.cookies.clear(reply, 'session');
  }

  /** With the issuer in it, no session outlives a change of issuer: a demo role least of all. */
  private idOf(secret = ''): Buffer {
    return this.vault.hash('session', this.keys.issuer, secret);
  }
}

function context(id: Buffer): string {
  return `web-session/${id.toString('hex')}`;
}
