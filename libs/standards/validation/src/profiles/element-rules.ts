import { child, children, text, type Element, type Json } from '@gpdocs/fhir';
import {
  bindingOf,
  canonicalOf,
  constraintsOf,
  extensionNamed,
  typesOf,
  type Binding,
  type Constraint,
  type TypeRule,
} from '../definitions/element-definition';

/** A fixed value, which is `exact`, or a pattern. */
export interface Expected {
  value: Json;
  exact: boolean;
}

export interface Slicing {
  discriminators: { type: string; path: string }[];
  ordered: boolean;
  rules: string;
}

/** What a profile says of one element. */
export interface ElementRules {
  min: number;
  max: number;
  types: TypeRule[];
  expected?: Expected;
  minValue?: Json;
  maxValue?: Json;
  bindings: Binding[];
  constraints: Constraint[];
  slicing?: Slicing;
  /** For each rule that we cannot apply, the end of a sentence that says so. */
  uncheckable: string[];
}

/** The value of a choice such as `fixed[x]`. */
export function choiceValue(definition: Element, name: string): Json | undefined {
  const key = Object.keys(definition).find((each) => each.startsWith(name) && /[A-Z]/.test(each.charAt(name.length)));
  return key === undefined ? undefined : definition[key];
}

/** The value of an extension, by the last part of its URL. */
export function extensionValue(owner: Element | undefined, name: string): Json | undefined {
  const extension = extensionNamed(owner, name);
  return extension && choiceValue(extension, 'value');
}

export function readRules(definition: Element): ElementRules {
  const [fixed, pattern] = [choiceValue(definition, 'fixed'), choiceValue(definition, 'pattern')];
  const value = fixed ?? pattern;
  const slicing = child(definition, 'slicing');
  const binding = bindingOf(definition);
  return {
    min: Number(definition.min ?? 0),
    max: definition.max === undefined || definition.max === '*' ? Infinity : Number(definition.max),
    types: typesOf(definition),
    expected: value === undefined ? undefined : { value, exact: fixed !== undefined },
    minValue: choiceValue(definition, 'minValue'),
    maxValue: choiceValue(definition, 'maxValue'),
    bindings: [...(binding ? [binding] : []), ...additionalBindings(definition)],
    constraints: constraintsOf(definition),
    uncheckable: uncheckableRules(definition),
    slicing: slicing && {
      discriminators: children(slicing, 'discriminator').map((discriminator) => ({
        type: text(discriminator, 'type') ?? 'value',
        path: text(discriminator, 'path') ?? '$this',
      })),
      ordered: slicing.ordered === true,
      rules: text(slicing, 'rules') ?? 'open',
    },
  };
}

function uncheckableRules(definition: Element): string[] {
  const wordsOnly = children(definition, 'constraint').filter((each) => !each.expression && each.severity === 'error');
  const conditional = additionalParts(definition).filter(
    (part) => part('usage') && ['required', 'maximum'].includes(text(part('purpose'), 'valueCode') ?? ''),
  );
  return [
    ...wordsOnly.map((constraint) => `the rule ${text(constraint, 'key')} was not checked, as it has no FHIRPath`),
    ...conditional.map(() => 'a binding was not checked, as it holds only for some uses'),
  ];
}

/** R5's further bindings, as earlier versions carry them: for each, a way to its parts. */
function additionalParts(definition: Element): ((name: string) => Element | undefined)[] {
  return children(child(definition, 'binding'), 'extension')
    .filter((extension) => /(binding\.additional|additional-binding)$/.test(text(extension, 'url') ?? ''))
    .map((extension) => (name: string) => children(extension, 'extension').find(({ url }) => url === name));
}

function additionalBindings(definition: Element): Binding[] {
  return additionalParts(definition).flatMap((part): Binding[] => {
    const purpose = text(part('purpose'), 'valueCode');
    const valueSet = canonicalOf(part('valueSet'), 'value');
    if (part('usage')) return [];
    if (purpose === 'maximum') return [{ strength: 'extensible', maxValueSet: valueSet }];
    return purpose === 'required' ? [{ strength: purpose, valueSet }] : [];
  });
}
