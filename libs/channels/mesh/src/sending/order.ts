import { NotSendable } from '../job-fault';
import { RECEIVED, SILENCE, UNSENT } from './codes';
import type { DeliveryRow } from './deliveries.repository';

interface Place {
  /** The versions before it that the practice's system has, or may have, the latest first. */
  earlier: DeliveryRow[];
  /** Why it should not be sent at all. */
  needless?: string;
}

/**
 * The outbox sends a letter's versions in order. This keeps that order when one of them fails later, or when an
 * operator sends them again in another. `line` is all their messages. Throws if this one must wait.
 */
export function placeInLine(row: DeliveryRow, line: DeliveryRow[]): Place {
  const byId = new Map(line.map((one) => [one.id, one]));
  const before = (of: DeliveryRow): DeliveryRow[] => {
    const chain: DeliveryRow[] = [];
    for (let one = byId.get(of.follows ?? ''); one; one = byId.get(one.follows ?? '')) chain.push(one);
    return chain;
  };
  const ahead = before(row);
  const earlier = ahead.filter(mayHaveArrived);
  const gone = row.withdraws ? [] : line.filter((one) => one.state !== 'queued' && one.state !== 'failed');
  const later = gone.filter((one) => before(one).some(({ id }) => id === row.id));

  if (later.some(({ state }) => state === 'delivered')) {
    return { earlier, needless: "It was not sent again, as the practice's system has its replacement or withdrawal." };
  }
  if (later.length > 0)
    throw new NotSendable('Its replacement or withdrawal has been sent. Wait for the answer to that.');
  if (ahead.some(({ state, jobId }) => state !== 'delivered' && jobId !== null)) {
    throw new NotSendable('An earlier version has not been delivered. Send that again, or discard it, and then this.');
  }
  const needless = "It was not sent, as the practice's system never had the letter.";
  return { earlier, needless: row.withdraws && earlier.length === 0 ? needless : undefined };
}

function mayHaveArrived({ state, code, sends, heard }: DeliveryRow): boolean {
  if (state !== 'failed' || heard.some((answer) => answer.startsWith(RECEIVED))) return true;
  return sends > 0 && [SILENCE, UNSENT, 'undeliverable', 'loop'].includes(code ?? '');
}
