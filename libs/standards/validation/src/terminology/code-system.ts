import { child, children, text, texts, type Element, type Resource } from '@gpdocs/fhir';
import { javaPattern } from '../java-pattern';

export interface Concept {
  code: string;
  displays: string[];
  parents: string[];
  definition: Element;
}

function propertyValues(concept: Element, name: string): string[] {
  return children(concept, 'property')
    .filter((property) => property.code === name)
    .map((property) => {
      const value = property.valueCode ?? property.valueString ?? property.valueBoolean ?? property.valueInteger;
      return typeof value === 'object' ? '' : String(value ?? text(child(property, 'valueCoding'), 'code'));
    });
}

function matchesAny(values: string[], pattern: string): boolean | undefined {
  try {
    const whole = javaPattern(`^(?:${pattern})$`);
    return values.some((value) => whole.test(value));
  } catch {
    return undefined;
  }
}

export class CodeSystem {
  /** Whether a code that is not listed is thereby wrong. */
  readonly complete: boolean;
  private readonly caseSensitive: boolean;
  private readonly concepts = new Map<string, Concept>();

  constructor(resource: Resource) {
    this.caseSensitive = resource.caseSensitive !== false;
    this.addConcepts(resource, undefined);
    this.complete = resource.content === 'complete' && this.concepts.size > 0;
    for (const { code, definition } of this.concepts.values()) {
      for (const narrower of propertyValues(definition, 'child')) this.concept(narrower)?.parents.push(code);
    }
  }

  concept(code: string): Concept | undefined {
    return this.concepts.get(this.fold(code));
  }

  /** Whether a concept passes a value set's filter; undefined for a filter that we cannot apply. */
  passes(concept: Concept, filter: Element): boolean | undefined {
    const property = text(filter, 'property') ?? '';
    const value = text(filter, 'value') ?? '';
    const own = ['concept', 'code'].includes(property) ? [concept.code] : propertyValues(concept.definition, property);
    switch (filter.op) {
      case 'is-a':
        return this.isA(concept.code, value);
      case 'descendent-of':
        return concept.code !== value && this.isA(concept.code, value);
      case 'is-not-a':
        return !this.isA(concept.code, value);
      case 'generalizes':
        return this.isA(value, concept.code);
      case '=':
        return own.includes(value) || (value === 'false' && own.length === 0);
      case 'in':
      case 'not-in':
        return value.split(',').some((listed) => own.includes(listed.trim())) === (filter.op === 'in');
      case 'exists':
        return own.length > 0 === (value === 'true');
      case 'regex':
        return matchesAny(own, value);
      default:
        return undefined;
    }
  }

  private isA(code: string, ancestor: string): boolean {
    const reached = new Set([code]);
    for (const next of reached) for (const parent of this.concept(next)?.parents ?? []) reached.add(parent);
    return reached.has(ancestor);
  }

  private addConcepts(owner: Element, parent: string | undefined): void {
    for (const definition of children(owner, 'concept')) {
      const code = text(definition, 'code') ?? '';
      const designations = children(definition, 'designation').flatMap((designation) => texts(designation, 'value'));
      const displays = [...texts(definition, 'display'), ...designations];
      const concept = this.concept(code) ?? { code, displays, parents: [], definition };
      concept.parents.push(...propertyValues(definition, 'parent'), ...propertyValues(definition, 'subsumedBy'));
      if (parent !== undefined) concept.parents.push(parent);
      this.concepts.set(this.fold(code), concept);
      this.addConcepts(definition, code);
    }
  }

  private fold(code: string): string {
    return this.caseSensitive ? code : code.toLowerCase();
  }
}
