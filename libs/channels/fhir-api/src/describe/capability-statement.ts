import type { Element, FhirVersion, Resource } from '@gpdocs/fhir';
import { PARAMETERS } from '../search/parameters';
import { messagingCapability } from './message-definitions';

const STARTED = new Date().toISOString();
const OPERATIONS = 'http://hl7.org/fhir/OperationDefinition/';
const VIEWS = ['Patient', 'Encounter', 'Practitioner', 'PractitionerRole', 'Organization', 'List'];

const interactions = (...codes: string[]): Element[] => codes.map((code) => ({ code }));

const BUNDLE = {
  type: 'Bundle',
  documentation: 'Bundles of type document only. The narrative is delivered as an HTML letter.',
  interaction: interactions('create', 'read', 'vread'),
};

const R4_RESOURCES: Element[] = [
  {
    type: 'DocumentReference',
    documentation: 'Every document in the inbox, whichever way it came. If-None-Exist is a repeat key for its sender.',
    interaction: interactions('create', 'read', 'vread', 'search-type'),
    versioning: 'versioned',
    readHistory: true,
    conditionalCreate: true,
    conditionalRead: 'not-match',
    searchParam: [...PARAMETERS].map(([name, { type, documentation }]) => ({ name, type, documentation })),
  },
  {
    type: 'Binary',
    documentation: 'Attachments, and files uploaded for a DocumentReference to point at.',
    interaction: interactions('create', 'read', 'vread'),
  },
  BUNDLE,
  ...VIEWS.map((type) => ({
    type,
    documentation: 'An entry of a transaction or a message, as that submission gave it.',
    interaction: interactions('read', 'vread'),
  })),
];

export interface Instance {
  version: FhirVersion;
  base: string;
  practiceName: string;
}

/** What one practice's base does, and nothing more. */
export function capabilityStatement({ version, base, practiceName }: Instance): Resource {
  const isR4 = version === 'R4';
  const definition = (name: string): string | Element => (isR4 ? OPERATIONS + name : { reference: OPERATIONS + name });
  const services = `http://${isR4 ? 'terminology.hl7.org/CodeSystem' : 'hl7.org/fhir'}/restful-security-service`;
  return {
    resourceType: 'CapabilityStatement',
    status: 'active',
    date: STARTED,
    kind: 'instance',
    software: { name: 'gpdocs' },
    implementation: { description: `The document inbox of ${practiceName}`, url: base },
    fhirVersion: isR4 ? '4.0.1' : '3.0.2',
    acceptUnknown: isR4 ? undefined : 'extensions',
    format: ['application/fhir+json', 'application/fhir+xml', 'json', 'xml'],
    rest: [
      {
        mode: 'server',
        security: {
          service: [{ coding: [{ system: services, code: 'SMART-on-FHIR' }] }],
          description: 'A bearer token with SMART system scopes. See .well-known/smart-configuration.',
        },
        resource: isR4 ? R4_RESOURCES : [BUNDLE],
        interaction: isR4 ? interactions('transaction') : undefined,
        operation: [
          { name: 'validate', definition: definition('Resource-validate') },
          { name: 'process-message', definition: definition('MessageHeader-process-message') },
        ],
      },
    ],
    messaging: [messagingCapability(version, base)],
  };
}
