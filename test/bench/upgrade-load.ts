import { setTimeout } from 'node:timers/promises';
import type { Books } from '../faults/books';
import { type Call, caller } from '../faults/caller';
import { collect } from '../faults/collector';
import { mailboxOf, ODS } from '../faults/estate';
import { sendLetter } from '../faults/letters';
import { dealer } from '../support/random';
import { nhsNumber } from '../support/builders';
import type { Service } from '../support/service';

export const PRACTICES = [ODS.polling, ODS.forwarding];

/** The ways that both releases have. */
const IN = {
  'GP practice POST': 3,
  'FHIR create': 1,
  'FHIR transaction': 1,
  'R4 message': 1,
  'R4 message, async': 1,
  'ITK3 over HTTP': 2,
  'ITK3 by MESH': 1,
};
const OUT = { polling: 9, forwarding: 1 };

/** Senders and practices at work on whichever replicas are in `replicas`. It times their requests. */
export function startLoad(service: Service, replicas: { url: string }[], { mesh, hospital }, books: Books) {
  const untimed = caller(service.provider, replicas, books);
  const [nextIn, nextOut] = [dealer(IN, 'in'), dealer(OUT, 'out')];
  const others = { 'ITK3 by MESH': (body, ods) => mesh.put({ body, to: mailboxOf(ods) }) };

  let times: number[] = [];

  /** From a request's first sending to its answer, with any retries. A long poll is meant to wait. */
  const call: Call = async (claims, method, path, body) => {
    const [kept, began] = [times, performance.now()];
    const answer = await untimed(claims, method, path, body);
    if (!path.includes('wait=1')) kept.push(performance.now() - began);
    return answer;
  };

  return {
    call,
    /** Gives the list in which requests that begin from now on put their milliseconds. */
    timeAfresh: () => (times = []),
    /** Ends when the books are closed. */
    collecting: Promise.all(PRACTICES.map((ods) => collect(call, ods, books, ({ wayIn }) => wayIn === 'ITK3 by MESH'))),
    /** Four senders, each of which starts a letter every `paceMs` at most, while `goesOn`. */
    send(goesOn: () => boolean, paceMs: number) {
      const sender = async () => {
        while (goesOn() && !books.closed) {
          const wayOut = nextOut();
          const route = { wayIn: nextIn(), wayOut, ods: ODS[wayOut], nhsNumber: nhsNumber() };
          await Promise.all([
            sendLetter(route, { call, others, source: hospital.endpoint.url }, books),
            setTimeout(paceMs),
          ]);
        }
      };
      return Promise.all(Array.from({ length: 4 }, sender));
    },
  };
}
