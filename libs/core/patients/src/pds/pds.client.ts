import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { SignJWT } from 'jose';
import { Agent, type Dispatcher, request } from 'undici';
import { type Element, isElement, text } from '@gpdocs/fhir';
import { OperationalError } from '@gpdocs/platform';
import type { PdsConfig } from './pds-config';
import { type PdsRecord, readPdsReply } from './pds-record';

const TRY_LATER = [408, 429, 500, 502, 503, 504];
const ATTEMPTS = 3;
const FIRST_WAIT_MS = 100;
const LARGEST_REPLY = 1024 * 1024;
/** PDS allows five. The rest is for clocks that drift. */
const ASSERTION_LIFE = '4m';
const SIGN_IN_MS = 5000;

/** PDS gave no usable answer. The message never holds the number that was asked about. */
export class PdsDown extends OperationalError {}

export interface PdsCall {
  nhsNumber: string;
  /** The code of the organisation on whose behalf we ask. */
  organisation?: string;
  /** As `Date.now()` counts. */
  deadline: number;
  /** Waits until the rate limit allows one more request. */
  turn: () => Promise<void>;
}

interface Reply {
  status: number;
  json?: Element;
  retryAfterMs: number;
}

/** Signs in to PDS with a signed JWT, and reads patients' records. It follows no redirect. */
export class PdsClient {
  private readonly agent = new Agent({ maxResponseSize: LARGEST_REPLY });
  private token?: { value: Promise<string>; until: number };

  constructor(private readonly config: PdsConfig) {}

  async read({ nhsNumber, organisation, deadline, turn }: PdsCall): Promise<PdsRecord | 'not-found'> {
    const headers = {
      accept: 'application/fhir+json',
      // A retry must repeat it.
      'x-request-id': randomUUID(),
      ...(organisation && /^[A-Z\d]{1,12}$/i.test(organisation) && { 'nhsd-end-user-organisation-ods': organisation }),
    };
    for (let attempt = 1; ; attempt++) {
      const token = this.accessToken();
      const authorization = `Bearer ${await token}`;
      await turn();
      const url = `${this.config.url}/Patient/${nhsNumber}`;
      const reply = await this.call(url, { method: 'GET', headers: { ...headers, authorization } }, deadline);
      const answer = readPdsReply(reply.json);
      if (answer && (answer === 'not-found' || reply.status === 200)) return answer;

      // A token may be revoked before it expires.
      const isStale = reply.status === 401 && attempt === 1;
      if (isStale && this.token?.value === token) this.token = undefined;
      const waitMs = isStale ? 0 : Math.max(reply.retryAfterMs, FIRST_WAIT_MS * 2 ** attempt);
      if (!(isStale || TRY_LATER.includes(reply.status)) || attempt === ATTEMPTS || Date.now() + waitMs > deadline) {
        throw new PdsDown(`PDS answered HTTP ${reply.status}, with no record.`);
      }
      await sleep(waitMs);
    }
  }

  close(): Promise<void> {
    return this.agent.destroy();
  }

  /** Those who need one at the same moment share a sign-in. */
  private accessToken(): Promise<string> {
    if (this.token && Date.now() < this.token.until) return this.token.value;
    const token = { until: Date.now() + SIGN_IN_MS, value: Promise.resolve('') };
    token.value = this.signIn().then(
      ({ value, lifeMs }) => {
        token.until = Date.now() + lifeMs * 0.8;
        return value;
      },
      (error: unknown) => {
        token.until = 0;
        throw error;
      },
    );
    return (this.token = token).value;
  }

  private async signIn(): Promise<{ value: string; lifeMs: number }> {
    const { tokenUrl, apiKey, kid, key } = this.config;
    const assertion = await new SignJWT({ iss: apiKey, sub: apiKey, aud: tokenUrl, jti: randomUUID() })
      .setProtectedHeader({ alg: 'RS512', typ: 'JWT', kid })
      .setExpirationTime(ASSERTION_LIFE)
      .sign(key);
    const body = new URLSearchParams({
      grant_type: 'client_credentials',
      client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
      client_assertion: assertion,
    }).toString();
    const headers = { 'content-type': 'application/x-www-form-urlencoded' };
    const { status, json } = await this.call(tokenUrl, { method: 'POST', headers, body }, Date.now() + SIGN_IN_MS);
    const value = status === 200 ? text(json, 'access_token') : undefined;
    // `expires_in` comes as a string.
    if (value) return { value, lifeMs: (Number(json?.expires_in) || 60) * 1000 };
    const reason =
      text(json, 'error_description')
        ?.replace(/[^\w ',.-]/g, '')
        .slice(0, 200) ?? 'no token';
    throw new PdsDown(`PDS refused our sign-in with HTTP ${status} (${reason}). Check the GPDOCS_PDS_ settings.`);
  }

  private async call(
    url: string,
    options: Pick<Dispatcher.RequestOptions, 'method' | 'headers' | 'body'>,
    deadline: number,
  ): Promise<Reply> {
    try {
      const signal = AbortSignal.timeout(Math.max(1, Math.ceil(deadline - Date.now())));
      const { statusCode, headers, body } = await request(url, { ...options, signal, dispatcher: this.agent });
      const json: unknown = await body.json().catch(() => undefined);
      const retryAfterMs = Number(headers['retry-after']) * 1000 || 0;
      return { status: statusCode, json: isElement(json) ? json : undefined, retryAfterMs };
    } catch (error) {
      const { code } = error as { code?: unknown };
      throw new PdsDown(`PDS gave no answer (${typeof code === 'string' ? code : 'too slow'}).`);
    }
  }
}
