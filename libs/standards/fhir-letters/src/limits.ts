import { type Located, walk } from './located';
import type { ReadContext } from './reader';

/** Of documents, of attachments, and of the items in each list below. */
export const MOST = 100;

// Each item is indexed or followed for every document that leads to it, so their costs multiply.
const COSTLY_LISTS = new Set(
  'identifier masterIdentifier name given coding subject sourcePatientInfo encounter author event focus'.split(' '),
);

export function withinLimit(count: number, what: string, path: string, { findings }: ReadContext): boolean {
  if (count > MOST) findings.refuse(`There are more ${what} than the limit of ${MOST}.`, path, { code: 'too-costly' });
  return count <= MOST;
}

/** Read no further if this is false. */
export function listsWithinLimit(submission: Located, reading: ReadContext): boolean {
  let fits = true;
  walk(submission, (element, _name, path) => {
    for (const name of Object.keys(element)) {
      const list = element[name];
      if (!Array.isArray(list) || list.length <= MOST || !COSTLY_LISTS.has(name)) continue;
      fits &&= withinLimit(list.length, `values of ${name}`, `${path()}.${name}`, reading);
    }
    return fits;
  });
  return fits;
}
