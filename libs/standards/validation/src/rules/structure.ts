import { isElement, safeName, type Element, type Json, type Property, type TypeModel } from '@gpdocs/fhir';
import { memo } from '../memo';
import { Node } from '../node';
import { oneOf } from '../report';
import type { Run } from '../run';

const requiredOf = memo((type: TypeModel) => type.elements.filter(({ min }) => min > 0));

/** Gives a node its children, and reports those that are unknown, misshapen, missing or too many. */
export function readChildren(node: Node, run: Run): void {
  const { element, type } = node;
  if (!element) return;
  const children: Node[] = [];
  let choices = 0;
  for (const key of Object.keys(element)) {
    if (element[key] === undefined || (key === 'resourceType' && type.kind === 'resource')) continue;
    const property = type.properties.get(key) ?? extrasProperty(type, key);
    if (!property) reportUnknown(node, key, run);
    else if (key === property.key || element[property.key] === undefined) {
      readProperty(node, element, property, children, run);
      if (property.element.choice) choices++;
    }
  }
  node.children = children;

  for (const { name, choice, properties } of requiredOf(type)) {
    if (node.has(name) || properties.some((property) => isPresent(element, property))) continue;
    const text = `Add ${name}${choice ? '[x]' : ''}: ${type.path} requires it.`;
    run.report.error(node, 'required', text, { member: name });
  }
  if (choices > 1) checkChoices(node, element, run);
}

function extrasProperty(type: TypeModel, key: string): Property | undefined {
  const property = key.startsWith('_') ? type.properties.get(key.slice(1)) : undefined;
  return property?.type.kind === 'primitive' && !property.element.xmlAttribute ? property : undefined;
}

function isPresent(element: Element, { key, extrasKey }: Property): boolean {
  return element[key] !== undefined || element[extrasKey] !== undefined;
}

function reportUnknown(node: Node, key: string, { parsed, report }: Run): void {
  if (report.full) return;
  const { type } = node;
  // The XML parser has already reported a value attribute on a complex element.
  if (key === 'value' && parsed.issues.length > 0) {
    const { path } = node;
    if (parsed.issues.some(({ expression }) => expression === path)) return;
  }
  const member = safeName(key);
  const meant = [...type.properties.keys()].find((known) => known.toLowerCase() === key.toLowerCase());
  const choice = type.elements.find(({ name, choice }) => choice && key.startsWith(name));
  let advice = `Remove ${member}, or correct its name`;
  if (meant !== undefined) advice = `Rename ${member} to ${meant}`;
  else if (choice && choice.properties.length <= 12) {
    advice = `Replace ${member} with ${oneOf(choice.properties.map((property) => property.key))}`;
  }
  report.error(node, 'structure', `${advice}: ${type.path} has no such element in FHIR ${parsed.version}.`, { member });
}

function checkChoices(node: Node, element: Element, run: Run): void {
  for (const { choice, name, properties } of node.type.elements) {
    const keys = choice ? properties.filter((property) => isPresent(element, property)).map(({ key }) => key) : [];
    if (keys.length > 1) run.report.error(node, 'structure', `Keep only one of ${oneOf(keys)}.`, { member: name });
  }
}

function readProperty(parent: Node, element: Element, property: Property, into: Node[], run: Run): void {
  const { key } = property;
  const value = element[key];
  const extras = property.type.kind === 'primitive' ? element[property.extrasKey] : undefined;
  const { max } = property.element;
  const fault = (text: string): void => run.report.error(parent, 'structure', text, { member: key });
  if (max === 0) return fault(`Remove ${key}: ${parent.type.path} does not allow it.`);

  if (!Array.isArray(value) && !Array.isArray(extras)) {
    if (max > 1) fault(`Write ${key} as a list, even for one value.`);
    if (value === null || extras === null) fault(`Remove the null from ${key}: leave out an element with no value.`);
    return readItem(parent, property, value ?? undefined, extras ?? undefined, undefined, into, run);
  }

  const [values, allExtras] = [listOf(value), listOf(extras)];
  const count = Math.max(values.length, allExtras.length);
  if (count === 0 || (value !== undefined && values.length === 0)) fault(`Remove the empty list ${key}.`);
  else if (max === 1)
    fault(count > 1 ? `Keep only one ${key}: it may not repeat.` : `Write ${key} as one value, not a list.`);
  else if (value !== undefined && extras !== undefined && Array.isArray(value) !== Array.isArray(extras)) {
    fault(`Write both ${key} and _${key} as lists.`);
  }
  for (let index = 0; index < count; index++) {
    const item = values[index] ?? undefined;
    const itemExtras = allExtras[index] ?? undefined;
    if (item === undefined && itemExtras === undefined) fault(`Remove the null from the list ${key}.`);
    readItem(parent, property, item, itemExtras, index, into, run);
  }
}

function listOf(value: Json | undefined): Json[] {
  if (value === undefined) return [];
  return Array.isArray(value) ? value : [value];
}

function readItem(
  parent: Node,
  property: Property,
  value: Json | undefined,
  extras: Json | undefined,
  index: number | undefined,
  into: Node[],
  run: Run,
): void {
  if (value === undefined && extras === undefined) return;
  const { type, key } = property;
  let fault: string | undefined;
  if (type.kind === 'primitive') {
    if (typeof value === 'object') fault = `Write ${key} as a plain ${type.name} value, not an object or a list.`;
    else if (extras !== undefined && !isElement(extras)) fault = `Write _${key} as an object.`;
    else into.push(new Node(type, extras, value, parent, property, index));
  } else if (!isElement(value)) {
    fault = `Write ${key} as an object: it is a ${type.name}.`;
  } else {
    const actual = type.kind === 'resource' ? run.definitions.model.resource(value.resourceType) : type;
    if (actual) into.push(new Node(actual, value, undefined, parent, property, index));
    else fault = `Put a resource in ${key}, of a type that FHIR ${run.parsed.version} has.`;
  }
  if (fault === undefined) return;
  const found = isElement(value) ? value.resourceType : value;
  const shown = typeof found === 'object' ? undefined : found;
  const node = new Node(type, isElement(value) ? value : parent.element, shown, parent, property, index);
  run.report.error(node, 'structure', fault);
}
