import { badRequest } from '@gpdocs/fhir';
import { type Parameter, PARAMETERS, SORT_COLUMNS } from './parameters';

const [USUAL_COUNT, MOST_COUNT] = [50, 500];
const MOST_CRITERIA = 20;
const MOST_CHARACTERS = 6000;
const FORMATTING = ['_format', '_pretty'];
const PATIENT_IDENTIFIER = /^(patient|subject)(:Patient)?[.:]identifier(?=:|$)/;
const NAMES_SOMEONE = /patient|subject|nhs|identifier|^_(filter|query|has|list)/i;
const LOOKS_LIKE_A_PATIENT = /nhs-number|Patient\/|(?<!\d)\d{3}[ -]?\d{3}[ -]?\d{4}(?!\d)/i;

export type Pair = [name: string, value: string];

export interface Criterion {
  name: string;
  parameter: Parameter;
  modifier?: string;
  /** Alternatives, with their escapes still in them. */
  values: string[];
}

export interface SortKey {
  column: (typeof SORT_COLUMNS)[keyof typeof SORT_COLUMNS];
  descending: boolean;
}

export interface Query {
  criteria: Criterion[];
  /** It always ends with the id, so that no two documents tie. */
  sort: SortKey[];
  count: number;
  wantsTotal: boolean;
  used: Pair[];
  ignored: string[];
}

export function parseQuery(pairs: Pair[], strict: boolean): Query {
  if (pairs.flat().join('').length > MOST_CHARACTERS) {
    throw badRequest(`A search may have at most ${MOST_CHARACTERS} characters. Split it.`, 'http.query');
  }
  const query: Query = {
    criteria: [],
    sort: sortOf('_id'),
    count: USUAL_COUNT,
    wantsTotal: true,
    used: [],
    ignored: [],
  };
  for (const [name, value] of pairs) {
    if (FORMATTING.includes(name)) continue;
    if (value.trim() === '') {
      if (NAMES_SOMEONE.test(name) || name === '_id') throw fault(name, 'has no value');
    } else if (applyResultParameter(query, name, value.trim()) || addCriterion(query, name, value)) {
      query.used.push([name, value]);
    } else if (strict || NAMES_SOMEONE.test(name) || LOOKS_LIKE_A_PATIENT.test(value)) {
      // To ignore it would answer a question about one patient with the letters of all.
      throw fault(name, 'is not supported. To find a patient, use patient.identifier; metadata lists the rest');
    } else {
      query.ignored.push(safe(name));
    }
  }
  if (query.criteria.length > MOST_CRITERIA) {
    throw badRequest(`A search may have at most ${MOST_CRITERIA} parameters.`, 'http.query');
  }
  if (query.used.some(([name, value]) => name === '_summary' && value === 'count')) query.count = 0;
  return query;
}

function applyResultParameter(query: Query, name: string, value: string): boolean {
  switch (name) {
    case '_count':
      if (!/^\d+$/.test(value)) throw fault(name, 'must be a whole number');
      query.count = Math.min(Number(value), MOST_COUNT);
      return true;
    case '_sort':
      query.sort = sortOf(value);
      return true;
    case '_total':
      query.wantsTotal = value !== 'none';
      return true;
    default:
      return name === '_summary' && (value === 'count' || value === 'false');
  }
}

function sortOf(value: string): SortKey[] {
  const keys = [...new Set(value.split(','))].map((key): SortKey => {
    const name = key.trim().replace(/^-/, '');
    if (!Object.hasOwn(SORT_COLUMNS, name)) throw fault('_sort', `may name ${Object.keys(SORT_COLUMNS).join(', ')}`);
    return { column: SORT_COLUMNS[name as keyof typeof SORT_COLUMNS], descending: key.trim().startsWith('-') };
  });
  const all = [...keys, { column: 'id', descending: keys[0]?.descending ?? false } as const];
  return all.slice(0, all.findIndex(({ column }) => column === 'id') + 1);
}

function addCriterion(query: Query, written: string, value: string): boolean {
  const [name = '', ...modifiers] = written.replace(PATIENT_IDENTIFIER, 'patient.identifier').split(':');
  const parameter = PARAMETERS.get(name);
  if (!parameter) return false;
  const modifier = modifiers.length > 0 ? modifiers.join(':') : undefined;
  const allowed = { token: ['not'], reference: ['identifier', 'target' in parameter && parameter.target] };
  const isAllowed =
    (parameter.type === 'token' || parameter.type === 'reference') && allowed[parameter.type].includes(modifier ?? '');
  if (modifier !== undefined && !isAllowed) throw fault(name, `does not take the modifier ${safe(modifier)}`);
  const values = splitEscaped(value, ',').map((one) => one.trim());
  if (values.includes('')) throw fault(name, 'has an empty value in its list');
  query.criteria.push({ name, parameter, modifier, values });
  return true;
}

/** Splits where the separator has no backslash before it. */
export function splitEscaped(value: string, separator: ',' | '|'): string[] {
  const parts = [''];
  for (const piece of value.match(/\\?[^]/g) ?? []) {
    if (piece === separator) parts.push('');
    else parts.push((parts.pop() ?? '') + piece);
  }
  return parts;
}

export function unescaped(value: string): string {
  return value.replace(/\\([\\,|$])/g, '$1');
}

export function fault(name: string, sentence: string): Error {
  return badRequest(`The search parameter ${safe(name)} ${sentence}.`, `http.${safe(name).replace(/\W/g, '_')}`);
}

/** A name is the caller's text. */
function safe(name: string): string {
  return name.replace(/[^\w.:-]/g, '_').slice(0, 64) || '_';
}
