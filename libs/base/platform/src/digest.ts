import { createHash } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';

const SLICE_BYTES = 4 * 1024 * 1024;

/** In hex. Large input is hashed in slices, so that other requests are served meanwhile. */
export async function digest(algorithm: 'sha256' | 'sha1', bytes: Buffer): Promise<string> {
  const hash = createHash(algorithm);
  for (let start = 0; start < bytes.length; start += SLICE_BYTES) {
    if (start > 0) await setImmediate();
    hash.update(bytes.subarray(start, start + SLICE_BYTES));
  }
  return hash.digest('hex');
}
