import type { Model, TypeModel } from '../definitions/model';
import { isElement, isResource, valuesOf, type Element, type Resource } from '../resource';
import { embeddableXhtml, escapeAttribute, FHIR_NAMESPACE } from '../xhtml';
import { primitiveText } from './primitive-text';

const XML_NAME = /^[A-Za-z][\w.-]*$/;

export function toXml(resource: Resource, model: Model): string {
  return `<?xml version="1.0" encoding="UTF-8"?>${writeResource(resource, model, ` xmlns="${FHIR_NAMESPACE}"`)}`;
}

function writeResource(resource: Resource, model: Model, attributes = ''): string {
  const { resourceType } = resource;
  if (!XML_NAME.test(resourceType)) return '';
  return writeElement(resourceType, resource, model.resource(resourceType), model, attributes);
}

function writeElement(name: string, element: Element, type: TypeModel | undefined, model: Model, given = ''): string {
  // Elements that FHIR does not define come last. One whose name XML cannot spell has no XML form.
  const order = (key: string): number => type?.properties.get(key)?.element.order ?? Number.MAX_SAFE_INTEGER;
  const keys = [...new Set(Object.keys(element).map((key) => (key.startsWith('_') ? key.slice(1) : key)))]
    .filter((key) => type?.properties.has(key) || (key !== 'resourceType' && XML_NAME.test(key)))
    .sort((a, b) => order(a) - order(b));

  let attributes = '';
  let content = '';
  for (const key of keys) {
    const property = type?.properties.get(key);
    const value = element[key];
    if (property?.element.xmlAttribute && typeof value === 'string')
      attributes += ` ${key}="${escapeAttribute(value)}"`;
    else content += writeMembers(element, key, property?.type, model);
  }
  const start = name + attributes + given;
  return content === '' ? `<${start}/>` : `<${start}>${content}</${name}>`;
}

function writeMembers(parent: Element, key: string, type: TypeModel | undefined, model: Model): string {
  const values = valuesOf(parent, key);
  const extras = valuesOf(parent, `_${key}`);
  let xml = '';
  for (let index = 0; index < Math.max(values.length, extras.length); index++) {
    const value = values[index];
    const extra = extras[index];
    if (isResource(value) && (type?.kind ?? 'resource') === 'resource') {
      xml += `<${key}>${writeResource(value, model)}</${key}>`;
    } else if (isElement(value)) {
      xml += writeElement(key, value, type, model);
    } else if (type?.name === 'xhtml' && typeof value === 'string') {
      xml += embeddableXhtml(value);
    } else if (value !== undefined && typeof value !== 'object') {
      const text = Array.isArray(parent[key]) ? primitiveText(values, index, value) : primitiveText(parent, key, value);
      xml += writeElement(key, isElement(extra) ? extra : {}, type, model, ` value="${escapeAttribute(text)}"`);
    } else if (isElement(extra)) {
      xml += writeElement(key, extra, type, model);
    }
  }
  return xml;
}
