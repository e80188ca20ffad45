import { setTimeout } from 'node:timers/promises';

/** The wait after a failed attempt: it doubles from 150 ms up to a second, and jitter takes off up to half. */
export function backOff(attempts: number): Promise<void> {
  return setTimeout(Math.min(75 * 2 ** attempts, 1000) * (0.5 + Math.random() / 2));
}
