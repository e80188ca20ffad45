import { createRequire } from 'node:module';
import type { FhirVersion } from '@gpdocs/fhir';
import type * as Library from 'fhirpath';

export type View = Library.ResourceNode;
export type Functions = Library.UserInvocationTable;

type Evaluator = (focus: unknown, variables?: Record<string, unknown>, options?: Library.Options) => unknown[];

// The library takes a quarter of a second to load, and most resources need none of it.
const load = createRequire(__filename);
const library = (): typeof Library => load('fhirpath') as typeof Library;

const evaluators = new Map<string, Evaluator>();

/** Expressions come from definitions, never from senders, so there is a bound to how many are kept. */
export function evaluator(expression: string, version: FhirVersion): Evaluator {
  const key = `${version} ${expression}`;
  let compiled = evaluators.get(key);
  if (!compiled) {
    const model = load(`fhirpath/fhir-context/${version.toLowerCase()}`) as Library.Model;
    // The library would print what trace() sees, which may be a patient's details.
    const options = { async: false, resolveInternalTypes: false, traceFn: () => undefined } as const;
    compiled = library().compile(expression, model, options);
    evaluators.set(key, compiled);
  }
  return compiled;
}

export function valueOf(result: unknown): unknown {
  return library().util.valData(result);
}

interface Ucum {
  convertUnitTo(from: string, value: number, to: string): { toVal: number | null };
}

/** A value in other UCUM units, if they measure the same thing. */
export function convertUnits(value: number, from: string, to: string): number | undefined {
  return from === to ? value : ((library().ucumUtils as Ucum).convertUnitTo(from, value, to).toVal ?? undefined);
}
