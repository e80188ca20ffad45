import {
  child,
  children,
  CORE_STRUCTURES,
  extensions,
  text,
  texts,
  type Element,
  type FhirVersion,
  type Model,
  type Property,
  type Resource,
  type TypeModel,
} from '@gpdocs/fhir';
import { canonicalOf } from '../definitions/element-definition';
import { ProfileElement, type Profile } from './profile';

/** What a profile is built upon. */
interface Definitions {
  version: FhirVersion;
  model: Model;
  profile(canonical: string): Profile | undefined;
}

/** An element on the way from the root to the one being read. */
interface Step {
  name: string;
  element: ProfileElement;
  type?: TypeModel;
}

/** Builds a profile from its snapshot, or else by laying its differential over the profile that it derives from. */
export function buildProfile(resource: Resource, definitions: Definitions): Profile {
  const url = text(resource, 'url') ?? '';
  const snapshot = children(child(resource, 'snapshot'), 'element');
  const elements = snapshot.length > 0 ? snapshot : children(child(resource, 'differential'), 'element');
  const type = text(resource, 'type') ?? text(elements[0], 'path')?.split('.')[0] ?? '';
  // The base rules already hold every node to its own type.
  if (url === CORE_STRUCTURES + type) return { url, type, resource, root: new ProfileElement(), imposed: [] };

  const baseUrl = snapshot.length > 0 ? undefined : text(resource, 'baseDefinition');
  const base = baseUrl === undefined ? undefined : definitions.profile(baseUrl);
  const root = base?.root.copy() ?? new ProfileElement();
  const builder = new Builder({ name: type, element: root, type: definitions.model.type(type) }, definitions, snapshot);
  for (const element of elements) builder.add(withAbsoluteBinding(element, url));
  const imposed = extensions(resource, `${CORE_STRUCTURES}structuredefinition-imposeProfile`).flatMap((extension) =>
    texts(extension, 'valueCanonical'),
  );
  return { url, type, resource, root, imposed, missingBase: base ? base.missingBase : baseUrl };
}

/** A value set that a profile contains must still be found from the profiles that derive from it. */
function withAbsoluteBinding(element: Element, profileUrl: string): Element {
  const binding = child(element, 'binding');
  const valueSet = canonicalOf(binding, 'valueSet');
  if (valueSet === undefined) return element;
  return { ...element, binding: { ...binding, valueSet: valueSet.startsWith('#') ? profileUrl + valueSet : valueSet } };
}

class Builder {
  private trail: Step[];
  /** Whether `valueQuantity` in place of `value[x]` rules the other types out, as it does before R4 and in an extension. */
  private readonly renamingNarrows: boolean;
  private readonly typesStated = new Set<ProfileElement>();

  constructor(
    root: Step,
    private readonly definitions: Definitions,
    private readonly snapshot: Element[],
  ) {
    this.trail = [root];
    this.renamingNarrows = definitions.version === 'STU3' || snapshot.length > 0;
  }

  /** Elements come in order, so one lies within the slices last opened, unless its id names others. */
  add(definition: Element): void {
    const names = (text(definition, 'path') ?? '').split('.');
    const idSteps = text(definition, 'id')?.split('.') ?? [];
    for (const [depth, name] of names.entries()) {
      const parent = this.trail[depth - 1];
      if (!parent) continue;
      const last = depth === names.length - 1;
      const inId = idSteps.length === names.length ? idSteps[depth]?.split(':')[1] : undefined;
      const open = this.trail[depth];
      if (!last && open?.name === name && !this.namesAnotherSlice(parent, open, inId)) continue;
      const step = this.step(parent, name, last ? text(definition, 'sliceName') : inId, last ? definition : {});
      this.trail = [...this.trail.slice(0, depth), step];
    }
    const element = this.trail[names.length - 1]?.element;
    this.trail.length = names.length;
    element?.constrain(definition);
    if (element && definition.type) this.typesStated.add(element);
  }

  private namesAnotherSlice(parent: Step, open: Step, slice: string | undefined): boolean {
    const named =
      slice === undefined ? undefined : parent.element.children.get(open.name.replace('[x]', ''))?.slices.get(slice);
    return named !== undefined && named !== open.element;
  }

  private step(parent: Step, name: string, sliceName: string | undefined, definition: Element): Step {
    const owner = this.typeOf(parent);
    const property = owner?.properties.get(name) ?? owner?.properties.get(name.replace('[x]', ''));
    const bare = property?.element.name ?? name.replace('[x]', '');
    if (parent.element.children.size === 0) this.unfold(parent.element);
    const whole = parent.element.children.get(bare) ?? new ProfileElement();
    parent.element.children.set(bare, whole);

    const typed = property?.element.choice ? property : owner?.properties.get(sliceName ?? '');
    if (typed?.element.choice && typed.element.name === bare) {
      return { name, element: this.typeSlice(whole, typed, name === typed.key), type: typed.type };
    }
    if (sliceName === undefined) return { name, element: whole, type: property?.type };
    // Old profiles declare the slicing on the first slice.
    if (definition.slicing && !whole.definition.slicing) whole.constrain({ slicing: definition.slicing });
    return { name, element: sliceOf(whole, sliceName), type: property?.type };
  }

  private typeSlice(whole: ProfileElement, { key, type, element }: Property, renamed: boolean): ProfileElement {
    const stated = { type: [{ code: type.name }] };
    const slice = sliceOf(whole, key);
    if (!slice.definition.type) slice.constrain(stated);
    const narrows = this.renamingNarrows || element.path === 'Extension.value[x]';
    if (renamed && narrows && !whole.definition.slicing && !this.typesStated.has(whole)) {
      whole.constrain({ type: [...whole.slices.values()].flatMap((each) => children(each.definition, 'type')) });
    }
    return slice;
  }

  private typeOf({ element, type }: Step): TypeModel | undefined {
    const [only, another] = element.rules.types;
    return only && !another && (!type || type.kind === 'resource') ? this.definitions.model.type(only.code) : type;
  }

  /** A differential that reaches into an element builds on what the profile of that element's type says. */
  private unfold(element: ProfileElement): void {
    const [url, another] = element.rules.types.flatMap(({ profiles }) => profiles);
    if (url === undefined || another !== undefined || this.snapshot.length > 0) return;
    const source = this.definitions.profile(url);
    if (source && source.type === element.rules.types[0]?.code) element.adopt(source.root);
  }
}

/** A slice named `a/b` is a slice of the slice `a`. */
function sliceOf(whole: ProfileElement, sliceName: string): ProfileElement {
  const cut = sliceName.lastIndexOf('/');
  const owner = cut > 0 ? whole.slices.get(sliceName.slice(0, cut)) : undefined;
  const { slices } = owner ?? whole;
  const slice = slices.get(sliceName) ?? new ProfileElement({ type: (owner ?? whole).definition.type });
  slices.set(sliceName, slice);
  return slice;
}
