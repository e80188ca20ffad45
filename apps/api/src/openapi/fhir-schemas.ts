import {
  child,
  children,
  coreDefinition,
  type Element,
  type FhirVersion,
  Model,
  type Property,
  text,
  type TypeModel,
} from '@gpdocs/fhir';
import { schemaNamed } from '@gpdocs/http';
import type { Operation, Schema, Schemas } from './types';

const IN_LETTERS = [
  ...['Binary', 'Bundle', 'Composition', 'DocumentReference', 'Encounter', 'List', 'MessageHeader'],
  ...['OperationOutcome', 'Organization', 'Patient', 'Practitioner', 'PractitionerRole'],
];
const OTHERS = ['AuditEvent', 'CapabilityStatement', 'MessageDefinition', 'Parameters'];

/** An element such as `value[x]` has up to fifty types, and is described in these and the primitives. */
const USUAL_CHOICES = ['CodeableConcept', 'Coding', 'Identifier', 'Period', 'Reference'];
const HOLDS_ANY_RESOURCE = ['Bundle.entry.resource', 'Parameters.parameter.resource'];
const JSON_TYPES: Record<string, string> = {
  boolean: 'boolean',
  decimal: 'number',
  integer: 'integer',
  positiveInt: 'integer',
  unsignedInt: 'integer',
};
const MOST_CODES = 40;

/**
 * The resources that gpdocs reads and writes, from HL7's own definitions. R4's have their plain names, and STU3's start
 * with `Stu3`. Each stays open to the elements that are left out.
 */
export function fhirSchemas(version: FhirVersion): Schemas {
  const prefix = version === 'STU3' ? 'Stu3' : '';
  const schemas: Schemas = {};

  function referTo(type: TypeModel): Schema {
    const name = prefix + type.path.replace(/\.(.)/g, (_, initial: string) => initial.toUpperCase());
    if (!schemas[name]) {
      // Types refer to themselves, so the name is taken before its elements are followed.
      schemas[name] = {};
      schemas[name] = objectOf(type, valueOf);
    }
    return schemaNamed(name);
  }

  function valueOf({ type, element }: Property): Schema {
    if (type.kind === 'primitive') {
      return { type: JSON_TYPES[type.name] ?? 'string', enum: requiredCodes(version, element.definition) };
    }
    if (type.kind === 'complex') return referTo(type);
    return schemaNamed(prefix + (HOLDS_ANY_RESOURCE.includes(element.path) ? 'Resource' : 'AnyResource'));
  }

  const described = (names: string[]): Schema[] =>
    names.flatMap((name) => Model.of(version).resource(name) ?? []).map(referTo);
  const open = (types?: string[]): Schema => ({
    type: 'object',
    required: ['resourceType'],
    properties: { resourceType: { type: 'string', enum: types }, id: { type: 'string' } },
    additionalProperties: true,
  });
  const allTypes = codesIn(coreDefinition(version, 'CodeSystem', 'http://hl7.org/fhir/resource-types'));
  described(OTHERS);
  schemas[`${prefix}AnyResource`] = open();
  schemas[`${prefix}OtherResource`] = open(allTypes.filter((name) => !IN_LETTERS.includes(name)));
  schemas[`${prefix}Resource`] = { anyOf: [...described(IN_LETTERS), schemaNamed(`${prefix}OtherResource`)] };
  return schemas;
}

/** A handler may serve both versions, so it names R4's schemas and they are exchanged on the STU3 base. */
export function inStu3(operation: Operation, schemas: Schemas): Operation {
  const exchanged = JSON.stringify(operation).replace(/(?<=#\/components\/schemas\/)\w+/g, (name) =>
    `Stu3${name}` in schemas ? `Stu3${name}` : name,
  );
  return JSON.parse(exchanged) as Operation;
}

function objectOf(type: TypeModel, valueOf: (property: Property) => Schema): Schema {
  const named: Schemas = type.kind === 'resource' ? { resourceType: { type: 'string', enum: [type.name] } } : {};
  const properties = { ...named };
  for (const property of type.properties.values()) {
    if (!isUsual(type, property)) continue;
    properties[property.key] =
      property.element.max > 1 ? { type: 'array', items: valueOf(property) } : valueOf(property);
  }
  const needed = type.elements.filter(({ min, choice }) => min > 0 && !choice).map(({ name }) => name);
  const required = [...Object.keys(named), ...needed];
  return {
    type: 'object',
    required: required.length > 0 ? required : undefined,
    properties,
    additionalProperties: true,
  };
}

function isUsual(owner: TypeModel, { key, element, type }: Property): boolean {
  if (element.choice) return type.kind === 'primitive' || USUAL_CHOICES.includes(type.name);
  if (key === 'extension') return owner.kind === 'resource' || ['Extension', 'Identifier'].includes(owner.name);
  return key === 'id' ? owner.kind === 'resource' : key !== 'modifierExtension';
}

/** An element's only allowed codes, where they are a few from one code system. */
function requiredCodes(version: FhirVersion, definition: Element): string[] | undefined {
  const binding = child(definition, 'binding');
  const url = text(binding, 'valueSet') ?? text(child(binding, 'valueSetReference'), 'reference');
  if (text(binding, 'strength') !== 'required' || !url) return undefined;
  const valueSet = coreDefinition(version, 'ValueSet', url.replace(/\|.*/, ''));
  const [part, ...more] = children(child(valueSet, 'compose'), 'include');
  if (!part || more.length > 0 || part.filter) return undefined;
  const codes = codesIn(part.concept ? part : coreDefinition(version, 'CodeSystem', text(part, 'system') ?? ''));
  return codes.length > 0 && codes.length <= MOST_CODES ? codes : undefined;
}

function codesIn(parent: Element | undefined): string[] {
  return children(parent, 'concept').flatMap((concept) => [text(concept, 'code') ?? '', ...codesIn(concept)]);
}
