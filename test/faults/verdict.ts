import type { Books, Entry } from './books';
import type { Call } from './caller';
import { pages } from './collector';
import { type Estate, ODS } from './estate';
import type { Recipients } from './recipients';

const OPERATOR = { client_id: 'operator', scope: 'gpdocs/admin' };

const comparer = (books: Books, entry: Entry) => (what: string, got: unknown, owed: unknown) => {
  if (JSON.stringify(got) !== JSON.stringify(owed)) books.problem(what, { got, owed, ...entry });
};

/** Reads the practices' feeds afresh. Each acknowledged letter must be in its own, once, and have been read back. */
export async function judgeFeeds(
  call: Call,
  practices: string[],
  books: Books,
  judgeMore: (document, entry: Entry) => void = () => undefined,
) {
  const listed = new Set<Entry>();
  for (const ods of practices) {
    for await (const documents of pages(call, ods)) {
      for (const document of documents) {
        const entry = books.letters.get(document.attachments[0].sha256);
        if (!entry || listed.has(entry)) books.problem('A letter was doubled', { id: document.id, ...entry });
        else if (entry.ods !== ods || entry.nhsNumber !== document.patient.nhsNumber)
          books.problem('A letter has the wrong practice or patient', { id: document.id, ...entry });
        else judgeMore(document, entry);
        listed.add(entry);
      }
    }
  }
  for (const entry of books.letters.values()) {
    if (!entry.acknowledged) books.problem('A letter was never acknowledged', entry);
    else if (!listed.has(entry)) books.problem('A letter was lost', entry);
    else if (!entry.readBack) books.problem('A letter was not read back from the polled feed', entry);
  }
}

/** A letter must have gone out once, and its sender must have had each response that it is owed, in order. */
export function judgeMessages(recipients: Recipients, entry: Entry, books: Books) {
  const same = comparer(books, entry);
  const { wayIn, wayOut, ignored } = entry;
  same('A letter did not go out once', recipients.about(entry.file), wayOut === 'polling' ? [] : [wayOut]);
  const responses = { 'ITK3 by MESH': ignored ? ['20013'] : ['20013', '30001'], 'R4 message, async': ['ok'] };
  same('A sender got the wrong responses', recipients.about(entry.messageId), responses[wayIn] ?? []);
}

/** The feeds, and then each letter's check against PDS, its delivery, and what its sender was told. */
export async function judge({ books, recipients }: Estate, call: Call) {
  const dead = await deadLetters(call);
  await judgeFeeds(call, Object.values(ODS), books, (document, entry) => {
    const same = comparer(books, entry);
    const { match, flags, delivery, history, status, submissionId } = document;
    const { wayOut, nhsNumber, ignored } = entry;
    same('A patient was not matched in PDS', [match?.source, match?.nhsNumber], ['pds', nhsNumber]);
    same('A letter has a flag', flags, []);
    if (history.some(({ event }) => event === 'not-fully-read')) books.note('letters marked not-fully-read');
    judgeMessages(recipients, entry, books);

    if (wayOut !== 'MESH delivery') return;
    const decisions = history.filter(({ event }) => event === 'accepted').length;
    same(
      'A MESH delivery ended wrongly',
      [delivery?.state, delivery?.code, status, decisions, dead.delete(submissionId)],
      ignored ? ['failed', 'silence', 'collected', 0, true] : ['delivered', '30001', 'accepted', 1, false],
    );
  });
  for (const letter of dead.values()) books.problem('A job is a dead letter without cause', letter);
}

/** As the operator sees them, by submission. */
async function deadLetters(call: Call) {
  const found = new Map();
  for (let query = ''; ;) {
    const { items, next } = JSON.parse(String(await call(OPERATOR, 'GET', `/api/v1/admin/dead-letters${query}`)));
    for (const item of items) found.set(item.submissionId, item);
    if (!next || items.length === 0) return found;
    query = `?after=${next}`;
  }
}
