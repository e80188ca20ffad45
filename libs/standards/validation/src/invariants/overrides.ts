import { javaPattern } from '../java-pattern';
import { valueOf, type Functions } from './engine';

type Criteria = (item: unknown) => unknown[];

/** FHIRPath's reading of a result as a Boolean. Nothing is neither true nor false. */
export function truthOf(results: unknown[]): boolean | undefined {
  return results.length === 0 ? undefined : results.length > 1 || valueOf(results[0]) !== false;
}

function passing(context: { $index?: number }, focus: unknown[], criteria?: Criteria): unknown[] {
  return focus.filter((item, index) => {
    context.$index = index;
    return !criteria || truthOf(criteria(item));
  });
}

function overPassing(result: (passed: unknown[], focus: unknown[]) => unknown): Functions[string] {
  return {
    internalStructures: true,
    arity: { 0: [], 1: ['Expr'] },
    fn(this: { $index?: number }, focus: unknown[], criteria?: Criteria) {
      return result(passing(this, focus, criteria), focus);
    },
  };
}

/** Functions in which the library differs from the reference validator. */
export const OVERRIDES: Functions = {
  // It takes where(active) as true when active is false, and all(family) as false when family is there.
  where: overPassing((passed) => passed),
  exists: overPassing((passed) => passed.length > 0),
  all: overPassing((passed, focus) => passed.length === focus.length),
  // It refuses patterns that Java takes.
  matches: {
    internalStructures: true,
    arity: { 1: ['String'] },
    fn: (focus: unknown[], pattern: string) => {
      const texts = focus.map(valueOf).filter((value) => typeof value === 'string');
      return texts.length === 0 ? [] : texts.every((text) => javaPattern(pattern).test(text));
    },
  },
};
