import {
  pathStep,
  spellingOf,
  type Container,
  type Element,
  type Parsed,
  type Property,
  type TypeModel,
} from '@gpdocs/fhir';
import { append } from './memo';

const NONE: readonly Node[] = [];
/** Beyond this many, children are looked up by an index: each entry of a large Bundle asks for the Bundle's type. */
const FEW = 32;

/** An element of the resource under validation, with its type. */
export class Node {
  children: readonly Node[] = NONE;
  /** The resource that this belongs to, or is. */
  readonly resource: Node;
  private byName?: Map<string, Node[]>;

  constructor(
    readonly type: TypeModel,
    /** The JSON object. For a primitive, that of its id and extensions. */
    readonly element: Element | undefined,
    readonly value?: string | number | boolean,
    readonly parent?: Node,
    readonly property?: Property,
    /** Set where the sender wrote a list. */
    readonly index?: number,
  ) {
    this.resource = parent && type.kind !== 'resource' ? parent.resource : this;
  }

  get name(): string {
    return this.property?.element.name ?? this.type.name;
  }

  get path(): string {
    const { parent, property } = this;
    if (!parent || !property) return this.type.name;
    return `${parent.path}.${pathStep(property, property.element.max > 1 ? (this.index ?? 0) : this.index)}`;
  }

  /** The resource itself, or for a contained one its container. */
  get rootResource(): Node {
    const { resource } = this;
    return resource.name === 'contained' && resource.parent ? resource.parent.rootResource : resource;
  }

  /** A primitive's value as it was written. */
  get written(): string | undefined {
    const { value } = this;
    if (typeof value !== 'number') return value?.toString();
    const place = this.place();
    return (place && spellingOf(...place, value)) ?? String(value);
  }

  is(typeName: string): boolean {
    return this.type.lineage.includes(typeName);
  }

  all(name: string): readonly Node[] {
    if (this.children.length > FEW) return this.indexed().get(name) ?? NONE;
    return this.children.filter((node) => node.property?.element.name === name);
  }

  child(name: string): Node | undefined {
    if (this.children.length > FEW) return this.indexed().get(name)?.[0];
    for (const node of this.children) if (node.property?.element.name === name) return node;
    return undefined;
  }

  has(name: string): boolean {
    return this.child(name) !== undefined;
  }

  text(name: string): string | undefined {
    const value = this.child(name)?.value;
    return typeof value === 'string' ? value : undefined;
  }

  /** This node and all beneath it, parents first. */
  descendants(into: Node[] = []): Node[] {
    into.push(this);
    for (const node of this.children) node.descendants(into);
    return into;
  }

  line(parsed: Parsed): number | undefined {
    const place = this.value === undefined ? undefined : this.place();
    return place ? parsed.lineOf(...place) : this.element && parsed.lineOf(this.element);
  }

  private indexed(): Map<string, Node[]> {
    if (this.byName) return this.byName;
    this.byName = new Map();
    for (const node of this.children) append(this.byName, node.name, node);
    return this.byName;
  }

  private place(): [Container, string | number] | undefined {
    const holder = this.parent?.element;
    if (!holder || !this.property) return undefined;
    const held = holder[this.property.key];
    return Array.isArray(held) ? [held, this.index ?? 0] : [holder, this.property.key];
  }
}
