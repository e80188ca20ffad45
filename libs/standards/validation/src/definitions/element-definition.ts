import { child, children, text, texts, typeCode, type Element } from '@gpdocs/fhir';
import { correctedExpression, correctedStrength } from './errata';

// The parts of an ElementDefinition, read alike from R4 and STU3.

export interface Constraint {
  key: string;
  severity: 'error' | 'warning';
  human: string;
  expression: string;
}

export interface Binding {
  strength: string;
  valueSet?: string;
  /** A value set that codes must come from, however weak the binding. */
  maxValueSet?: string;
}

export interface TypeRule {
  code: string;
  profiles: string[];
  targetProfiles: string[];
  aggregation: string[];
}

export function extensionNamed(element: Element | undefined, name: string): Element | undefined {
  return children(element, 'extension').find((extension) => text(extension, 'url')?.endsWith(`/${name}`));
}

/** The URL under `name`, `nameCanonical`, `nameUri` or `nameReference`. */
export function canonicalOf(element: Element | undefined, name: string): string | undefined {
  const direct = text(element, name) ?? text(element, `${name}Canonical`) ?? text(element, `${name}Uri`);
  return direct ?? text(child(element, `${name}Reference`), 'reference');
}

/** Leaves out those that are only best practice. */
export function constraintsOf(definition: Element | undefined): Constraint[] {
  return children(definition, 'constraint').flatMap((constraint) => {
    const expression = text(constraint, 'expression');
    if (expression === undefined || extensionNamed(constraint, 'elementdefinition-bestpractice')?.valueBoolean)
      return [];
    const severity = constraint.severity === 'error' ? 'error' : 'warning';
    return {
      key: text(constraint, 'key') ?? '',
      severity,
      human: text(constraint, 'human') ?? expression,
      expression: correctedExpression(expression),
    };
  });
}

export function bindingOf(definition: Element): Binding | undefined {
  const binding = child(definition, 'binding');
  const valueSet = canonicalOf(binding, 'valueSet');
  return (
    binding && {
      strength: correctedStrength(text(definition, 'path'), valueSet, text(binding, 'strength') ?? 'example'),
      valueSet,
      maxValueSet: canonicalOf(extensionNamed(binding, 'elementdefinition-maxValueSet'), 'value'),
    }
  );
}

/** One rule for each type, where STU3 repeats the type for each profile. */
export function typesOf(definition: Element): TypeRule[] {
  const rules = new Map<string, TypeRule>();
  for (const type of children(definition, 'type')) {
    const code = typeCode(type);
    const rule = rules.get(code) ?? { code, profiles: [], targetProfiles: [], aggregation: [] };
    rule.profiles.push(...texts(type, 'profile'));
    rule.targetProfiles.push(...texts(type, 'targetProfile'));
    rule.aggregation.push(...texts(type, 'aggregation'));
    rules.set(code, rule);
  }
  return [...rules.values()];
}
