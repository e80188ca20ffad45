import { child, children, type Element, type Resource } from '@gpdocs/fhir';
import { readRules, type ElementRules } from './element-rules';

export interface Profile {
  url: string;
  /** The type that it constrains. */
  type: string;
  resource: Resource;
  root: ProfileElement;
  /** Further profiles that whatever claims this one must meet. */
  imposed: string[];
  /** The URL of a profile that it builds on, but which is not loaded. */
  missingBase?: string;
}

/** One element of a profile. Where it says nothing, the base definitions alone apply, so most have no children. */
export class ProfileElement {
  /** By name, without any `[x]`. */
  readonly children = new Map<string, ProfileElement>();
  readonly slices = new Map<string, ProfileElement>();
  private read?: ElementRules;

  constructor(public definition: Element = {}) {}

  get rules(): ElementRules {
    return (this.read ??= readRules(this.definition));
  }

  /** Lays an ElementDefinition over this one. Invariants add up, and a binding or slicing may be changed in part. */
  constrain(change: Element): void {
    const base = this.definition;
    const merged = { ...base, ...change };
    for (const name of ['constraint', 'extension']) merged[name] = [...children(change, name), ...children(base, name)];
    for (const name of ['binding', 'slicing']) {
      if (change[name]) merged[name] = { ...child(base, name), ...child(change, name) };
    }
    if (change.type) merged.type = children(change, 'type').flatMap((type) => withInheritedProfiles(type, base));
    this.definition = merged;
    this.read = undefined;
  }

  /** Takes a copy of another's children, where it has none of that name. */
  adopt(source: ProfileElement): this {
    for (const [name, element] of source.children)
      if (!this.children.has(name)) this.children.set(name, element.copy());
    return this;
  }

  copy(): ProfileElement {
    const copy = new ProfileElement(this.definition).adopt(this);
    for (const [name, slice] of this.slices) copy.slices.set(name, slice.copy());
    return copy;
  }

  /** The element with an id such as `Composition.section:allergies`, from the root. */
  at(id: string): ProfileElement | undefined {
    return id
      .split('.')
      .slice(1)
      .reduce<ProfileElement | undefined>((parent, step) => {
        const [name = '', slice] = step.split(':');
        const element = parent?.children.get(name.replace('[x]', ''));
        return slice === undefined ? element : element?.slices.get(slice);
      }, this);
  }
}

/** Naming a type again does not lift the profiles that the base put on it. */
function withInheritedProfiles(type: Element, base: Element): Element[] {
  if (type.profile || type.targetProfile) return [type];
  const inherited = children(base, 'type').filter(({ code }) => code === type.code);
  return inherited.length > 0 ? inherited.map((each) => ({ ...each, ...type })) : [type];
}
