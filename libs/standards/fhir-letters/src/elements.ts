import {
  children,
  type Coding,
  type Element,
  identifiersInUrl,
  nameParts,
  namesInUse,
  properSystem,
  text,
  texts,
} from '@gpdocs/fhir';
import { SNOMED } from '@gpdocs/classification';
import type { ClinicalEvent, Identifier } from '@gpdocs/inbox';

export function codings(concepts: Element[]): Coding[] {
  return concepts
    .flatMap((concept) => children(concept, 'coding'))
    .flatMap((coding) => {
      const system = properSystem(text(coding, 'system'));
      const written = text(coding, 'code')?.trim();
      // SNOMED CT's own notation puts the term after the code, between bars.
      const code = (system === SNOMED && /^(\d+)\s*\|[^|]*\|$/.exec(written ?? '')?.[1]) || written;
      return code ? [{ system, code, display: text(coding, 'display') }] : [];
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

export function fullName(person: Element | undefined): string | undefined {
  const [name] = namesInUse(person);
  const { family, given } = nameParts(name);
  if (family !== undefined && family === name?.text) return family;
  return [...texts(name, 'prefix'), ...given, family].filter(Boolean).join(' ') || undefined;
}

/** What a Reference gives as its target's identifier: its own, and any in a query such as `Patient?identifier=…`. */
export function referenceIdentifiers(reference: Element | undefined): Identifier[] {
  return [...identifiers(reference), ...identifiersInUrl(text(reference, 'reference'))];
}

/** The repeat key of a document that these identifiers name together. */
export function identifierKey(all: Identifier[]): string[] {
  const names = all.map(({ system = '', value }) => JSON.stringify([system, value]));
  return names.length > 0 ? [names.sort().join()] : [];
}
