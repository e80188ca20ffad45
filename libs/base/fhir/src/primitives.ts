import { Model, type TypeModel } from './definitions/model';
import { isElement, isResource, valuesOf, type Element, type FhirVersion, type Resource } from './resource';

export interface Primitive {
  /** The FHIR type, such as `uri`, `base64Binary` or `xhtml`. */
  type: string;
  value: string | number | boolean;
  /** The element's definition, such as `Reference.reference` or `Attachment.url`. */
  path: string;
  parent: Element;
  key: string;
  /** Puts another value in its place, or with `undefined` removes it. */
  replace(value: string | number | boolean | undefined): void;
}

type Visit = (primitive: Primitive) => void;

/** Visits every primitive that the definitions know, in extensions, contained resources and Bundle entries too. */
export function visitPrimitives(resource: Resource, version: FhirVersion, visit: Visit): void {
  const model = Model.of(version);
  walk(resource, model.resource(resource.resourceType), model, visit);
}

function walk(parent: Element, declared: TypeModel | undefined, model: Model, visit: Visit): void {
  const type = declared?.kind === 'resource' && isResource(parent) ? model.resource(parent.resourceType) : declared;
  for (const key of Object.keys(parent)) {
    const property = type?.properties.get(key.startsWith('_') ? key.slice(1) : key);
    if (!property) continue;
    for (const [index, value] of valuesOf(parent, key).entries()) {
      if (isElement(value)) walk(value, property.type, model, visit);
      if (typeof value === 'object' || property.type.kind !== 'primitive') continue;
      const replace: Primitive['replace'] = (next) => {
        const held = parent[key];
        if (Array.isArray(held)) held[index] = next ?? null;
        else if (next === undefined) delete parent[key];
        else parent[key] = next;
      };
      visit({ type: property.type.name, value, path: property.element.path, parent, key, replace });
    }
  }
}
