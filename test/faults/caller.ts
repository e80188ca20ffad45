import { Agent, request } from 'node:http';
import { setTimeout } from 'node:timers/promises';
import type { Service } from '../support/service';
import type { Books } from './books';

const WRONG_ANSWERS = 3;

type Reply = { status: number; bytes: Buffer };
type Body = { type: string; text: string };

/** As a careful client would, it sends the same request to any replica until it is answered. */
export function caller(provider: Service['provider'], replicas: { url: string }[], books: Books) {
  const agent = new Agent({ keepAlive: true, timeout: 60_000 });
  const tokens = new Map();

  function token(claims: object) {
    const key = `${provider.keyId} ${JSON.stringify(claims)}`;
    if (!tokens.has(key)) tokens.set(key, provider.token({ ...claims }, { expiresInSeconds: 3 * 3600 }));
    return tokens.get(key);
  }

  // Not fetch, which would take a good share of the cores that the service needs.
  function send(url: string, method: string, headers, body?: string) {
    return new Promise<Reply | undefined>((resolve) => {
      const sent = request(url, { method, headers, agent }, (response) => {
        const chunks = [];
        response.on('data', (chunk) => chunks.push(chunk));
        response.on('close', () =>
          resolve(response.complete ? { status: response.statusCode, bytes: Buffer.concat(chunks) } : undefined),
        );
      });
      sent.on('error', () => resolve(undefined)).on('timeout', () => sent.destroy());
      sent.end(body);
    });
  }

  /** Undefined if it gave up. Only a 503, or no answer, is a right way to fail. */
  return async function call(claims: object, method: string, path: string, body?: Body) {
    for (let wrong = 0; !books.closed && wrong < WRONG_ANSWERS; await setTimeout(50)) {
      const headers = { authorization: `Bearer ${await token(claims)}`, ...(body && { 'content-type': body.type }) };
      const { url } = replicas[Math.floor(Math.random() * replicas.length)];
      const reply = await send(url + path, method, headers, body?.text);
      if (reply?.status < 300) return reply.bytes;
      books.note(reply ? `requests sent again after a ${reply.status}` : 'requests sent again after no answer');
      if (!reply || reply.status === 503) continue;
      books.problem(`A request got ${reply.status}`, [method, url + path, reply.bytes.toString()]);
      wrong++;
    }
    return undefined;
  };
}

export type Call = ReturnType<typeof caller>;
