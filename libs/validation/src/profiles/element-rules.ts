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

/** R5's further bindings, as earlier versions carry them. One that holds only for some `usage` is left out. */
function additionalBindings(definition: Element): Binding[] {
  return children(child(definition, 'binding'), 'extension').flatMap((extension): Binding[] => {
    if (!/(binding\.additional|additional-binding)$/.test(text(extension, 'url') ?? '')) return [];
    const part = (name: string): Element | undefined =>
      children(extension, 'extension').find(({ url }) => url === name);
    const purpose = text(part('purpose'), 'valueCode');
    const valueSet = canonicalOf(part('valueSet'), 'value');
    if (part('usage')) return [];
    if (purpose === 'maximum') return [{ strength: 'extensible', maxValueSet: valueSet }];
    return purpose === 'required' ? [{ strength: purpose, valueSet }] : [];
  });
}
