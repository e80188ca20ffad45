import { NHS_NUMBER_OID, properSystem } from '@gpdocs/fhir';
import type { DocumentTokens } from '@gpdocs/inbox';
import { NHS_NUMBER, normaliseNhsNumber } from '@gpdocs/patients';
import { isUuid, timeRange } from '@gpdocs/platform';
import { folded, referenceKey } from './parameters';
import { type Criterion, fault, type SortKey, splitEscaped, unescaped } from './query';

const STATUS_SYSTEM = 'http://hl7.org/fhir/document-reference-status';
/** Our own tags are columns. */
const TAGS = { 'urn:gpdocs:status': 'status', 'urn:gpdocs:queue': 'queue' };
const NOT_RECALLED = "status NOT IN ('superseded', 'withdrawn')";
const DAY_MS = 86_400_000;

export interface Scope {
  practice: string;
  base: string;
  hashes: Pick<DocumentTokens, 'codeHash' | 'systemHash'>;
}

/** The SQL of one search over `document`. Whatever the caller wrote goes in `values`, never in the text. */
export class SearchSql {
  readonly values: unknown[] = [];
  readonly where: string;

  constructor(
    private readonly scope: Scope,
    criteria: Criterion[],
  ) {
    const conditions = criteria.map((one) => `${one.modifier === 'not' ? 'NOT ' : ''}(${this.condition(one)})`);
    this.where = `WHERE ${[`practice = ${this.bind(scope.practice)}`, ...conditions].join(' AND ')}`;
  }

  /** A page starts after the sort keys of the last document before it, so no change can shift it. */
  page(sort: SortKey[], after: string[] | undefined, limit: number): { clause: string; values: unknown[] } {
    const values = [...this.values, ...(after ?? [])];
    const beyond = sort.reduceRight((tie, { column, descending }, index) => {
      const [sign, key] = [descending ? '<' : '>', `$${this.values.length + index + 1}`];
      return tie ? `${column} ${sign}= ${key} AND (${column} ${sign} ${key} OR ${tie})` : `${column} ${sign} ${key}`;
    }, '');
    const order = sort.map(({ column, descending }) => column + (descending ? ' DESC' : '')).join(', ');
    return { clause: `${this.where}${after ? ` AND ${beyond}` : ''} ORDER BY ${order} LIMIT ${limit}`, values };
  }

  private condition({ name, parameter, modifier, values }: Criterion): string {
    const any = (each: (value: string) => string): string => values.map((value) => `(${each(value)})`).join(' OR ');
    switch (parameter.match) {
      case 'id':
        return `id = ANY(${this.bind(values.filter(isUuid))}::uuid[])`;
      case 'status':
        return any((value) => this.status(value));
      case 'tag':
        return any((value) => this.tag(value));
      case 'token':
        return this.hasToken(any((value) => this.token(name, value)));
      case 'prefix':
        return this.hasToken(any((value) => this.code(name, folded(unescaped(value)).join(''))));
      case 'reference':
        return this.hasToken(
          any((value) =>
            modifier === 'identifier'
              ? this.token(`${name}:identifier`, value)
              : this.link(name, value, parameter.target),
          ),
        );
      case 'instant':
        return any((value) => this.date(name, value, parameter.column));
      case 'period':
        return `id IN (SELECT document_id FROM document_period WHERE practice = ${this.bind(this.scope.practice)}
          AND name = ${this.bind(name)} AND (${any((value) => this.date(name, value))}))`;
    }
  }

  private hasToken(condition: string): string {
    return `EXISTS (SELECT FROM document_token WHERE document_id = document.id AND (${condition}))`;
  }

  private code(name: string, code: string): string {
    return `code = ${this.bind(this.scope.hashes.codeHash(this.scope.practice, name, code))}`;
  }

  private token(written: string, value: string): string {
    const { system, code } = systemAndCode(value);
    const isPatient = written === 'patient.identifier';
    const name = isPatient ? 'patient' : written;
    // `system|` is what a template gives when its variable is empty, and it would match every patient.
    if (code === '' && (isPatient || !system)) throw fault(written, 'has no value after its bar');
    const mayBeNhs = isPatient && properSystem(system ?? NHS_NUMBER) === NHS_NUMBER;
    // An earlier release indexed a number under the OID as any other identifier.
    const systems =
      system === undefined ? [] : mayBeNhs ? [NHS_NUMBER, NHS_NUMBER_OID] : [system, properSystem(system)];
    const spellings = new Set(mayBeNhs ? [code, normaliseNhsNumber(code)] : [code]);
    const { hashes, practice } = this.scope;
    return [
      ...(code === '' ? [] : [`(${[...spellings].map((one) => this.code(name, one)).join(' OR ')})`]),
      ...(system === undefined
        ? []
        : [`system = ANY(${this.bind(systems.map((one) => hashes.systemHash(practice, name, one)))})`]),
    ].join(' AND ');
  }

  private tag(value: string): string {
    const { system, code } = systemAndCode(value);
    // PostgreSQL takes no NUL, and no tag has one.
    if (code.includes('\0')) return 'false';
    const ours = Object.entries(TAGS)
      .filter(([name]) => name === (system ?? name))
      .map(([, column]) => (code === '' ? 'true' : `${column} = ${this.bind(code)}`));
    return [...ours, this.hasToken(this.token('_tag', value))].join(' OR ');
  }

  private link(name: string, value: string, target: string | undefined): string {
    const key = referenceKey(unescaped(value), this.scope.base);
    if (!/[/:]/.test(key) && !target) throw fault(name, 'needs a type with its id, as in ServiceRequest/1');
    // An empty answer would be taken to mean that the patient has no letters.
    if (target === 'Patient' && /\||^[\d -]{10,12}$/.test(key)) {
      throw fault(name, "takes a Patient's id. For an NHS number or another identifier, use patient.identifier");
    }
    return this.code(name === 'patient' ? 'subject' : name, /[/:]/.test(key) ? key : `${target}/${key}`);
  }

  private status(value: string): string {
    const { system = STATUS_SYSTEM, code } = systemAndCode(value);
    const stated = (...codes: string[]): string =>
      this.hasToken(codes.map((one) => this.code('status', one)).join(' OR '));
    if (system === STATUS_SYSTEM && code === 'current') {
      return `${NOT_RECALLED} AND NOT ${stated('superseded', 'entered-in-error')}`;
    }
    if (system !== STATUS_SYSTEM || (code !== 'superseded' && code !== 'entered-in-error')) {
      throw fault('status', 'must be current, superseded or entered-in-error');
    }
    return `status = '${code === 'superseded' ? code : 'withdrawn'}' OR (${NOT_RECALLED} AND ${stated(code)})`;
  }

  /** Against a column that holds an instant, or else a period from `starts` up to but not including `ends`. */
  private date(name: string, value: string, instant?: string): string {
    const [, prefix = 'eq', written = ''] = /^(eq|ne|gt|lt|ge|le|sa|eb|ap)?(.*)$/s.exec(value) ?? [];
    // An unescaped + arrives as a space.
    const range = timeRange(written.replace(' ', '+'));
    if (!range) throw fault(name, 'must be a date or time such as 2026-03-02 or ge2026-03-02T10:15:00Z');
    const slack = prefix === 'ap' ? Math.max(Math.abs(Date.now() - range.start.getTime()) / 10, DAY_MS) : 0;
    const edge = { start: new Date(range.start.getTime() - slack), end: new Date(range.end.getTime() + slack) };
    const starts = (sign: '<' | '>=', at: 'start' | 'end'): string =>
      `${instant ?? 'starts'} ${sign} ${this.bind(edge[at])}`;
    const endsAfter = (at: 'start' | 'end'): string => `${instant ? `${instant} >=` : 'ends >'} ${this.bind(edge[at])}`;
    const within = (): string => `${starts('>=', 'start')} AND NOT ${endsAfter('end')}`;
    const conditions: Record<string, () => string> = {
      ne: () => `NOT (${within()})`,
      gt: () => endsAfter('end'),
      lt: () => starts('<', 'start'),
      ge: () => starts('>=', 'start') + (instant ? '' : ` OR ${endsAfter('end')}`),
      le: () => `NOT ${endsAfter('end')}` + (instant ? '' : ` OR ${starts('<', 'start')}`),
      sa: () => starts('>=', 'end'),
      eb: () => `NOT ${endsAfter('start')}`,
      ap: () => `${starts('<', 'end')} AND ${endsAfter('start')}`,
    };
    return (conditions[prefix] ?? within)();
  }

  private bind(value: unknown): string {
    return `$${this.values.push(value)}`;
  }
}

/** The NHS number that a search asks for, or a list if it asks for several. */
export function nhsNumberSought(criteria: Criterion[]): string | string[] | undefined {
  const numbers = criteria
    .filter(({ name, modifier }) => name === 'patient.identifier' && modifier !== 'not')
    .flatMap(({ values }) => values.map(systemAndCode))
    .flatMap(({ system = NHS_NUMBER, code }) => (properSystem(system) === NHS_NUMBER ? normaliseNhsNumber(code) : []))
    .filter((number) => /^\d{10}$/.test(number));
  const distinct = [...new Set(numbers)];
  return distinct.length > 1 ? distinct : distinct[0];
}

/** `system` is absent for any system, and empty for none. */
function systemAndCode(value: string): { system?: string; code: string } {
  const [first = '', ...rest] = splitEscaped(value, '|').map(unescaped);
  return rest.length === 0 ? { code: first } : { system: first, code: rest.join('|').trim() };
}
