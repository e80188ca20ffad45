import { createHmac, randomUUID } from 'node:crypto';

export interface Credentials {
  id: string;
  password: string;
}

/** An Authorization header, good for one HTTP attempt. Every nonce is new, so its count of earlier uses is 0. */
export function meshToken(
  sharedKey: string,
  { id, password }: Credentials,
  now: Date,
  nonce: string = randomUUID(),
): string {
  const timestamp = now.toISOString().replace(/\D/g, '').slice(0, 12);
  const mac = createHmac('sha256', sharedKey).update(`${id}:${nonce}:0:${password}:${timestamp}`).digest('hex');
  return `NHSMESH ${id}:${nonce}:0:${timestamp}:${mac}`;
}
