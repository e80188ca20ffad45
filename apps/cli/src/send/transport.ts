import { setTimeout } from 'node:timers/promises';
import { type Element, isElement } from '@gpdocs/fhir';
import type { Settings } from '@gpdocs/platform';
import { WrongCall } from '../wrong-call';
import { Halt } from './options';

const TIMEOUT_MS = 600_000;
const FIRST_WAIT_SECONDS = 0.5;
const LONGEST_WAIT_SECONDS = 60;

export interface Answer {
  status: number;
  headers: Headers;
  /** Empty if the body is no JSON object. */
  json: Element;
  body: string;
}

export function checkedUrl(url: string, settings: Settings): string {
  const { protocol, username } = URL.canParse(url) ? new URL(url) : { protocol: '', username: '' };
  if (!username && (protocol === 'https:' || (protocol === 'http:' && settings.allowsPlainHttp))) return url;
  throw new WrongCall(
    `An address must start https://${settings.allowsPlainHttp ? ' or http://' : ''}, and hold no user name.`,
  );
}

/** Tries again after a lost connection, a 429 or a 5xx. That is safe, as the service files nothing twice. */
export class Transport {
  constructor(
    private readonly retries: number,
    private readonly tell: (line: string) => void,
  ) {}

  async request(url: string, make: () => RequestInit | Promise<RequestInit>): Promise<Answer> {
    const { origin } = new URL(url);
    for (let attempt = 0; ; attempt++) {
      const answer = await once(url, await make());
      const isLast = attempt >= this.retries;
      if (typeof answer !== 'string' && (isLast || (answer.status !== 429 && answer.status < 500))) return answer;
      const why = typeof answer === 'string' ? `could not be reached (${answer})` : `answered ${answer.status}`;
      if (isLast) throw new Halt(`${origin} ${why}. Is the service running there? Use --url for another.`);

      const asked = typeof answer === 'string' ? NaN : parseInt(answer.headers.get('retry-after') ?? '');
      const seconds = Math.min(asked >= 0 ? asked : FIRST_WAIT_SECONDS * 2 ** attempt, LONGEST_WAIT_SECONDS);
      this.tell(`${origin} ${why}; trying again in ${seconds} s`);
      await setTimeout(seconds * 1000);
    }
  }
}

/** The answer, or why there was none. */
async function once(url: string, init: RequestInit): Promise<Answer | string> {
  try {
    const response = await fetch(url, { ...init, redirect: 'manual', signal: AbortSignal.timeout(TIMEOUT_MS) });
    const body = await response.text();
    return { status: response.status, headers: response.headers, json: objectIn(body), body };
  } catch (error) {
    const { cause, message } = error as Error & { cause?: NodeJS.ErrnoException };
    return cause?.code ?? cause?.message ?? message;
  }
}

function objectIn(body: string): Element {
  try {
    const value: unknown = JSON.parse(body);
    return isElement(value) ? value : {};
  } catch {
    return {};
  }
}
