import { child, children, type Coding, type Element, text, texts } from '@gpdocs/fhir';
import { SNOMED } from '@gpdocs/classification';
import type { ClinicalEvent, Identifier } from '@gpdocs/inbox';

export function codings(concepts: Element[]): Coding[] {
  return concepts
    .flatMap((concept) => children(concept, 'coding'))
    .flatMap((coding) => {
      const code = text(coding, 'code')?.trim();
      return code ? [{ system: text(coding, 'system')?.trim() ?? '', code, display: text(coding, 'display') }] : [];
    });
}

/** The words for a CodeableConcept. */
export function wording(concept: Element | undefined): string | undefined {
  const all = codings(concept ? [concept] : []).filter(({ display }) => display);
  return text(concept, 'text') ?? (all.find(({ system }) => system === SNOMED) ?? all[0])?.display;
}

export function clinicalEvent(concept: Element | undefined, period: Element | undefined): ClinicalEvent {
  const all = codings(concept ? [concept] : []);
  const coding = all.find(({ system }) => system === SNOMED) ?? all[0];
  return {
    code: coding?.code ?? null,
    display: coding?.display ?? wording(concept) ?? null,
    start: text(period, 'start') ?? null,
    end: text(period, 'end') ?? null,
  };
}

export function identifiers(element: Element | undefined, name = 'identifier'): Identifier[] {
  return children(element, name).flatMap((identifier) =>
    texts(identifier, 'value').map((value) => ({ system: text(identifier, 'system'), value })),
  );
}

/** The official name, else the one in use. */
export function chosenName(person: Element | undefined): Element | undefined {
  const names = children(person, 'name');
  const withUse = (use: string | undefined): Element | undefined => names.find((name) => name.use === use);
  const current = names.find(({ use }) => use !== 'old' && use !== 'maiden');
  return withUse('official') ?? withUse('usual') ?? withUse(undefined) ?? current ?? child(person, 'name');
}

export function fullName(person: Element | undefined): string | undefined {
  const name = chosenName(person);
  const parts = ['prefix', 'given', 'family'].flatMap((part) => texts(name, part));
  return parts.length > 0 ? parts.join(' ') : text(name, 'text');
}

/** The identifier in a conditional reference or query such as `Patient?identifier=system|value`. */
export function identifierInQuery(url: string | undefined): Identifier | undefined {
  const parameters = [...new URLSearchParams(url?.slice(url.indexOf('?') + 1).replaceAll('+', '%2B'))];
  const [name, token] = parameters[0] ?? [];
  if (parameters.length !== 1 || name !== 'identifier' || !token) return undefined;
  const bar = token.indexOf('|');
  const value = token.slice(bar + 1);
  return value ? { system: bar > 0 ? token.slice(0, bar) : undefined, value } : undefined;
}

/** The repeat key of a document that these identifiers name together. */
export function identifierKey(all: Identifier[]): string[] {
  const names = all.map(({ system = '', value }) => JSON.stringify([system, value]));
  return names.length > 0 ? [names.sort().join()] : [];
}
