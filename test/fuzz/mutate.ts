import type { Random } from '../support/random';

/** Values that code tends to forget. */
export const ODD_TEXT = [
  ...['', ' ', '0', '-1', '1e400', '9'.repeat(40), 'true', 'null', '__proto__', 'constructor', 'toString'],
  ...['#', '#a', '/', '%', '%zz', '?', '|', '(', '[', '\\', '$&', 'http://', 'http://[', 'urn:uuid:', 'urn:oid:1'],
  ...['0000', '0000-01-01', '9999-12-31T23:59:60-14:00', '2024-02-30', '2024-13', '2024-03-31T01:30:00', '99991231'],
  ...['é', 'İ', 'ß', '😀', '\u202e', '\ufeff', '\u0301', '\u00a0', '<b>', '&', ']]>', '====', 'QQ', 'x'.repeat(300)],
];

const ODD_BYTES = [0, 1, 0x0a, 0x0b, 0x0d, 0x1a, 0x1c, 0x7f, 0x80, 0xc0, 0xed, 0xfe, 0xff];

/** One change that knows nothing of the format but its `words`. */
export function mutateBytes(input: Buffer, words: string[], { below, pick }: Random): Buffer {
  const at = below(input.length + 1);
  const span = pick([0, 0, 1, 1, 2, 8, 60, 600]);
  const splice = (middle: Buffer, removed = span) =>
    Buffer.concat([input.subarray(0, at), middle, input.subarray(at + removed)]);
  return pick([
    () => splice(Buffer.from(pick(words))),
    () => splice(Buffer.from(pick(words))),
    () => splice(Buffer.from(pick(ODD_TEXT))),
    () => splice(Buffer.alloc(0), span + 1),
    () => splice(Buffer.of(pick(ODD_BYTES))),
    () => splice(Buffer.of(input[at] ^ (1 << below(8))), 1),
    () => splice(input.subarray(below(input.length)).subarray(0, pick([4, 40, 400]))),
    // A long run shows work that grows faster than its input.
    () => splice(Buffer.from(pick(words).repeat(pick([2, 150, 20_000]))).subarray(0, 200_000), 0),
    () => (below(4) ? input : input.subarray(0, at)),
  ])();
}

/** Changes one of the pieces that `pattern` finds, such as a field or a line. */
export function mutatePiece(input: Buffer, pattern: RegExp, words: string[], { pick }: Random): Buffer {
  const text = input.toString('latin1');
  const pieces = [...text.matchAll(pattern)];
  if (pieces.length === 0) return input;
  const { 0: piece, index } = pick(pieces);
  const word = Buffer.from(pick(pick([words, ODD_TEXT]))).toString('latin1');
  const other = pick(pieces)[0];
  const changed = pick(['', word, word, other, piece + other, piece + word, word + piece, piece.toLowerCase()]);
  return Buffer.from(text.slice(0, index) + changed + text.slice(index + piece.length), 'latin1');
}

/** Changes one member of a JSON tree in place, to something odd or to a part of `donor`. */
export function mutateTree(tree, donor, words: string[], { pick }: Random) {
  const [parent, key] = pick(membersOf(tree)) ?? [tree, 'id'];
  const donated = membersOf(donor);
  const copyOf = ([holder, name]) => structuredClone(holder[name]);
  const [value, stranger] = [parent[key], pick(donated)];
  const namesake = pick(donated.filter(([, name]) => name === key)) ?? stranger;
  const remove = () => (Array.isArray(parent) ? parent.splice(Number(key), 1) : delete parent[key]);
  pick([
    remove,
    remove,
    () => (parent[key] = pick(ODD_TEXT)),
    () => (parent[key] = pick(words)),
    () => (parent[key] = pick([null, true, 0, 1.5, [], {}, [null], [[]], [{}], [value], { value }])),
    () => (parent[key] = copyOf(namesake)),
    () => (parent[key] = copyOf(namesake)),
    () => (parent[key] = Array.isArray(value) ? [...value, ...structuredClone(value)] : copyOf(stranger)),
    () => (parent[stranger[1]] = copyOf(stranger)),
    () => (parent[`_${key}`] = pick([{ id: 'a' }, { extension: [{ url: 'http://example.org/a', valueCode: 'a' }] }])),
  ])();
}

function membersOf(value, found = []) {
  if (typeof value !== 'object' || value === null) return found;
  for (const key of Object.keys(value)) {
    found.push([value, key]);
    membersOf(value[key], found);
  }
  return found;
}
