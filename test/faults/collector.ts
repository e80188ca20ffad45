import { sha256 } from '../support/sha256';
import type { Books, Entry } from './books';
import type { Call } from './caller';

const claimsOf = (ods: string) => ({ client_id: ods, scope: 'system/DocumentReference.rus', ods });
const feedOf = (ods: string) => `/api/v1/gp-practice/${ods}/documents`;

/** The pages of a practice's feed, from its start. With `wait` they go on until the run ends. */
export async function* pages(call: Call, ods: string, { limit = 500, wait = 0 } = {}) {
  for (let after = ''; ;) {
    const page = await call(claimsOf(ods), 'GET', `${feedOf(ods)}?wait=${wait}&limit=${limit}&after=${after}`);
    if (!page) return;
    const { items, next } = JSON.parse(page.toString());
    if (items.length === 0 && !wait) return;
    yield items;
    after = next;
  }
}

/** Compares a document's original, which holds its attachment, with what was sent. With `alone`, the attachment too. */
export async function readBack(call: Call, ods: string, id: string, entry: Entry, books: Books, alone = true) {
  const parts = { original: entry.original, ...(alone && { 'attachments/0': entry.file }) };
  for (const [part, hash] of Object.entries(parts)) {
    const bytes = await call(claimsOf(ods), 'GET', `${feedOf(ods)}/${id}/${part}`);
    if (!bytes) return false;
    if (sha256(bytes) !== hash) books.problem('A letter read back changed', { part, ...entry });
  }
  return true;
}

/** A practice's system: it polls with a cursor, reads each letter back, and accepts those that `accepts` picks. */
export async function collect(call: Call, ods: string, books: Books, accepts: (entry: Entry) => boolean) {
  const take = async ({ id, attachments }) => {
    const entry = books.letters.get(attachments[0].sha256);
    if (!entry) return books.problem('The feed gave a letter that nobody sent', id);
    if (entry.documentId) return books.problem('The feed gave a letter twice', { id, ...entry });
    entry.documentId = id;
    // One attachment in eight, as each request takes the cores from the load.
    entry.readBack = await readBack(call, ods, id, entry, books, /[01]$/.test(entry.file));
    if (accepts(entry)) await call(claimsOf(ods), 'POST', `${feedOf(ods)}/${id}/accept`);
    books.readBack++;
  };
  for await (const items of pages(call, ods, { limit: 48, wait: 1 })) await Promise.all(items.map(take));
}
