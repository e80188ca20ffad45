import { createHash } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import type { Endpoint } from '@gpdocs/directory';
import { text } from '@gpdocs/fhir';
import { HttpCaller, type Reply, whole } from './http-caller';
import { EndpointDown } from './job';

type Credentials = NonNullable<Endpoint['oauth']>;

/** How a token endpoint says that it does not know the client. */
const NOT_RECOGNISED = [400, 401, 403];

/** Tokens by the OAuth2 client credentials grant, kept for most of their life. */
@Injectable()
export class AccessTokens {
  private readonly tokens = new Map<string, { token: string; until: number }>();
  /** Clients whose token endpoint takes credentials in the form, though RFC 6749 requires Basic of it. */
  private readonly inForm = new Set<string>();

  constructor(private readonly caller: HttpCaller) {}

  async get(client: Credentials, signal: AbortSignal): Promise<string> {
    const key = keyOf(client);
    const known = this.tokens.get(key);
    if (known && Date.now() < known.until) return known.token;

    let inForm = this.inForm.has(key);
    let reply = await this.request(client, inForm, signal);
    if (NOT_RECOGNISED.includes(reply.status)) reply = await this.request(client, (inForm = !inForm), signal);
    const { status, json, retryAfterMs } = reply;
    const token = status === 200 ? text(json, 'access_token') : undefined;
    if (!token) throw new EndpointDown(`The token endpoint answered HTTP ${status}, with no token.`, retryAfterMs);

    if (inForm) this.inForm.add(key);
    else this.inForm.delete(key);
    const lifeMs = (Number(json?.expires_in) || 60) * 1000;
    this.tokens.set(key, { token, until: Date.now() + lifeMs * 0.8 });
    return token;
  }

  forget(client: Credentials): void {
    this.tokens.delete(keyOf(client));
  }

  /** Never both ways at once, which RFC 6749 forbids. */
  private request(client: Credentials, inForm: boolean, signal: AbortSignal): Promise<Reply> {
    const { tokenUrl, clientId, clientSecret, scope, audience } = client;
    const basic = Buffer.from([clientId, clientSecret].map(encodeURIComponent).join(':')).toString('base64');
    const headers = {
      accept: 'application/json',
      'content-type': 'application/x-www-form-urlencoded',
      ...(!inForm && { authorization: `Basic ${basic}` }),
    };
    const form = new URLSearchParams({
      grant_type: 'client_credentials',
      ...(scope && { scope }),
      ...(audience && { audience }),
      ...(inForm && { client_id: clientId, client_secret: clientSecret }),
    });
    return this.caller.post('token endpoint', tokenUrl, headers, whole(form.toString()), signal);
  }
}

function keyOf(client: Credentials): string {
  return createHash('sha256').update(JSON.stringify(client)).digest('hex');
}
