import { child, children, text, texts, type Element, type FhirVersion } from '../resource';
import { coreDefinition } from './digest';

export const CORE_STRUCTURES = 'http://hl7.org/fhir/StructureDefinition/';

/** A data type, a resource type, or a backbone element within one. */
export interface TypeModel {
  /** `HumanName`, `Patient` or `BackboneElement`. */
  name: string;
  /** `HumanName`, `Patient` or `Patient.contact`. */
  path: string;
  kind: 'primitive' | 'complex' | 'resource';
  abstract: boolean;
  /** This type's name, then those that it derives from. */
  lineage: string[];
  definition: Element;
  elements: ElementModel[];
  /** By the name in JSON and XML, so a choice element has one for each of its types. */
  properties: Map<string, Property>;
}

export interface ElementModel {
  /** Without any `[x]`. */
  name: string;
  path: string;
  order: number;
  min: number;
  max: number;
  choice: boolean;
  xmlAttribute: boolean;
  definition: Element;
  properties: Property[];
}

export class Property {
  /** Where JSON keeps a primitive's id and extensions. */
  readonly extrasKey: string;
  private resolved?: TypeModel;

  constructor(
    readonly key: string,
    readonly element: ElementModel,
    private readonly resolve: () => TypeModel | undefined,
  ) {
    this.extrasKey = `_${key}`;
  }

  get type(): TypeModel {
    this.resolved ??= this.resolve();
    if (!this.resolved) throw new Error(`The definitions give no type for ${this.element.path}.`);
    return this.resolved;
  }
}

const KINDS: Record<string, TypeModel['kind']> = { 'primitive-type': 'primitive', resource: 'resource' };

export function choiceKey(name: string, typeName: string): string {
  return name + typeName.charAt(0).toUpperCase() + typeName.slice(1);
}

/** The FHIR type that an `ElementDefinition.type` names. R4 writes those of ids and URLs as FHIRPath types. */
export function typeCode(type: Element): string {
  const code = text(type, 'code') ?? 'string';
  if (!code.startsWith('http://hl7.org/fhirpath/')) return code;
  const named = children(type, 'extension').find((extension) => text(extension, 'url')?.endsWith('fhir-type'));
  return text(named, 'valueUrl') ?? text(named, 'valueUri') ?? 'string';
}

/** The types of one FHIR version, each compiled when first met. */
export class Model {
  private static readonly models = new Map<FhirVersion, Model>();
  private readonly types = new Map<string, TypeModel>();

  private constructor(readonly version: FhirVersion) {}

  static of(version: FhirVersion): Model {
    const model = Model.models.get(version) ?? new Model(version);
    Model.models.set(version, model);
    return model;
  }

  type(name: string): TypeModel | undefined {
    return this.types.get(name) ?? this.compile(name);
  }

  /** A type that a resource can have. */
  resource(name: unknown): TypeModel | undefined {
    const type = typeof name === 'string' ? this.type(name) : undefined;
    return type?.kind === 'resource' && !type.abstract ? type : undefined;
  }

  private compile(name: string): TypeModel | undefined {
    if (!/^[A-Za-z0-9]+$/.test(name)) return undefined;
    const structure = coreDefinition(this.version, 'StructureDefinition', CORE_STRUCTURES + name);
    const [root, ...definitions] = children(child(structure, 'snapshot'), 'element');
    const kind = KINDS[text(structure, 'kind') ?? ''] ?? 'complex';
    // STU3 writes Age, Duration and the like as constraints on Quantity, yet uses them as types.
    if (!structure || !root || (structure.type !== name && structure.type !== 'Quantity')) return undefined;

    const base = text(structure, 'baseDefinition')?.slice(CORE_STRUCTURES.length);
    const lineage = [name, ...(base === undefined ? [] : (this.type(base)?.lineage ?? []))];
    const type = { ...emptyType(name, name, lineage, root), kind, abstract: structure.abstract === true };
    this.types.set(name, type);

    const owners = new Map<string, TypeModel>([[text(root, 'path') ?? name, type]]);
    for (const definition of definitions) {
      const path = text(definition, 'path') ?? '';
      const owner = owners.get(path.slice(0, path.lastIndexOf('.')));
      if (owner && !(kind === 'primitive' && path.endsWith('.value'))) this.addElement(owner, definition, owners);
    }
    return type;
  }

  private addElement(owner: TypeModel, definition: Element, owners: Map<string, TypeModel>): void {
    const path = text(definition, 'path') ?? '';
    const choice = path.endsWith('[x]');
    const element: ElementModel = {
      name: path.slice(path.lastIndexOf('.') + 1, choice ? -3 : undefined),
      path,
      order: owner.elements.length,
      min: Number(definition.min ?? 0),
      max: definition.max === '*' ? Infinity : Number(definition.max),
      choice,
      xmlAttribute: texts(definition, 'representation').includes('xmlAttr'),
      definition,
      properties: [],
    };
    owner.elements.push(element);
    const add = (key: string, resolve: () => TypeModel | undefined): void => {
      const property = new Property(key, element, resolve);
      element.properties.push(property);
      owner.properties.set(key, property);
    };

    const shared = text(definition, 'contentReference');
    if (shared !== undefined) return add(element.name, () => owners.get(shared.slice(1)));
    // R4's snapshots call a resource's id a string, though its text and its schema say id.
    if (owner.kind === 'resource' && element.name === 'id') return add('id', () => this.type('id'));
    for (const code of new Set(children(definition, 'type').map(typeCode))) {
      if (code === 'BackboneElement' || code === 'Element') {
        owners.set(path, emptyType(code, path, [...new Set([code, 'Element'])], definition));
      }
      add(choice ? choiceKey(element.name, code) : element.name, () => owners.get(path) ?? this.type(code));
    }
  }
}

function emptyType(name: string, path: string, lineage: string[], definition: Element): TypeModel {
  return { name, path, kind: 'complex', abstract: false, lineage, definition, elements: [], properties: new Map() };
}

/** An element's step in a FHIRPath: `name[0]`, `value.ofType(Quantity)`. */
export function pathStep(property: Property, index: number | undefined): string {
  const { name, choice } = property.element;
  return name + (index === undefined ? '' : `[${index}]`) + (choice ? `.ofType(${property.type.name})` : '');
}
