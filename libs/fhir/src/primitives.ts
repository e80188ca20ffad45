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

/** Visits every primitive that the definitions know, in extensions, contained resources and Bundle entries too. */
export function visitPrimitives(resource: Resource, version: FhirVersion, visit: (primitive: Primitive) => void): void {
  const model = Model.of(version);

  function walk(parent: Element, declared: TypeModel | undefined): void {
    const type = declared?.kind === 'resource' && isResource(parent) ? model.resource(parent.resourceType) : declared;
    for (const key of Object.keys(parent)) {
      const property = type?.properties.get(key.startsWith('_') ? key.slice(1) : key);
      if (!property) continue;
      valuesOf(parent, key).forEach((value, index) => {
        if (isElement(value)) return walk(value, property.type);
        if (typeof value === 'object' || property.type.kind !== 'primitive') return;
        const replace: Primitive['replace'] = (next) => {
          const held = parent[key];
          if (Array.isArray(held)) held[index] = next ?? null;
          else if (next === undefined) delete parent[key];
          else parent[key] = next;
        };
        visit({ type: property.type.name, value, path: property.element.path, parent, key, replace });
      });
    }
  }

  walk(resource, model.resource(resource.resourceType));
}
