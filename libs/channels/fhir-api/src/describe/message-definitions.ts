import type { Element, FhirVersion, Resource } from '@gpdocs/fhir';
import { NHS, RESPONSE_EVENT } from '@gpdocs/itk3';
import { DOCUMENT_EVENT } from '@gpdocs/r4';

const RESPONSE = 'response';
const DEFINED_ON = '2026-12-21';

interface Definition {
  id: string;
  title: string;
  description: string;
  event: Element;
}

const itk3Event = (code: string): Element => ({ system: `${NHS}CodeSystem/ITK-MessageEvent-2`, code });

const transferOfCare = (id: string, letter: string, code: string): Definition => ({
  id: `transfer-of-care-${id}`,
  title: `Transfer of Care: ${letter}`,
  description: 'An ITK3 message whose focus is a document Bundle, on a workflow that starts TOC_FHIR_.',
  event: itk3Event(code),
});

const DEFINITIONS: Record<FhirVersion, Definition[]> = {
  R4: [
    {
      id: 'document',
      title: 'Clinical documents for a GP practice',
      description: 'A message of any event with at least one DocumentReference or document Bundle among its entries.',
      event: DOCUMENT_EVENT,
    },
    {
      id: RESPONSE,
      title: 'Response to clinical documents',
      description: "It has the request's event. Its OperationOutcome lists what was stored, and every flag or fault.",
      event: DOCUMENT_EVENT,
    },
  ],
  STU3: [
    {
      id: 'send-document',
      title: 'GP Connect Send Document',
      description: 'An ITK3 message whose focus is a document Bundle. The workflow tells version 1 from version 2.',
      event: itk3Event('ITK007C'),
    },
    transferOfCare('inpatient', 'inpatient discharge', 'ITK003D'),
    transferOfCare('mental-health', 'mental health discharge', 'ITK004D'),
    transferOfCare('emergency', 'emergency care discharge', 'ITK005D'),
    transferOfCare('outpatient', 'outpatient letter', 'ITK006D'),
    {
      id: RESPONSE,
      title: 'ITK3 response',
      description: "20013 or a negative code at once, and later the code for the practice's decision.",
      event: itk3Event(RESPONSE_EVENT),
    },
  ],
};

/** The messages that a base takes, and the response that it sends. */
export function messageDefinitions(version: FhirVersion, base: string): Resource[] {
  const isR4 = version === 'R4';
  const focus = isR4
    ? ['DocumentReference', 'Bundle'].map((code) => ({ code, min: 0, max: '*' }))
    : [{ code: 'Bundle', min: 1, max: '1' }];
  const allowedResponse = [{ message: linkTo(RESPONSE, version, base) }];
  return DEFINITIONS[version].map(({ id, title, description, event }) => ({
    resourceType: 'MessageDefinition',
    id,
    url: urlOf(id, base),
    title,
    status: 'active',
    date: DEFINED_ON,
    description,
    [isR4 ? 'eventCoding' : 'event']: event,
    ...(id !== RESPONSE && { category: isR4 ? 'consequence' : 'Consequence', focus, allowedResponse }),
  }));
}

/** For `CapabilityStatement.messaging`. */
export function messagingCapability(version: FhirVersion, base: string): Element {
  const transports = `http://${version === 'R4' ? 'terminology.hl7.org/CodeSystem' : 'hl7.org/fhir'}/message-transport`;
  return {
    endpoint: [{ protocol: { system: transports, code: 'http' }, address: `${base}/$process-message` }],
    documentation: 'Synchronous, or with async=true for a sender that has a registered endpoint.',
    supportedMessage: DEFINITIONS[version].map(({ id }) => ({
      mode: id === RESPONSE ? 'sender' : 'receiver',
      definition: linkTo(id, version, base),
    })),
  };
}

function urlOf(id: string, base: string): string {
  return `${base}/MessageDefinition/${id}`;
}

function linkTo(id: string, version: FhirVersion, base: string): string | Element {
  return version === 'R4' ? urlOf(id, base) : { reference: urlOf(id, base) };
}
