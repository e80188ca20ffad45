import { child, type Element, extensions, text } from '@gpdocs/fhir';
import type { Located } from '@gpdocs/fhir-letters';
import type { Findings } from '@gpdocs/ingestion';
import { type Itk3Code, NHS } from './response-codes';
import type { Itk3Standard } from './workflow';

export const MESSAGE_HANDLING = `${NHS}StructureDefinition/Extension-ITK-MessageHandling-2`;
export const DEFINITIONS = `${NHS}MessageDefinition/`;

export const SEND_DOCUMENT = 'ITK-GPConnectSendDocument-MessageDefinition';
const MANDATORY = ['BusAckRequested', 'InfAckRequested', 'RecipientType', 'MessageDefinition', 'SenderReference'];

interface Handling {
  definition: string;
  /** Whether both kinds of response are asked for. */
  acknowledged: boolean;
  forAction: boolean;
  senderReference: string;
}

/** For a message of ours. */
export function handlingExtension({ definition, acknowledged, forAction, senderReference }: Handling): Element {
  const [code, display] = forAction ? ['FA', 'For Action'] : ['FI', 'For Information'];
  return {
    url: MESSAGE_HANDLING,
    extension: [
      { url: 'BusAckRequested', valueBoolean: acknowledged },
      { url: 'InfAckRequested', valueBoolean: acknowledged },
      { url: 'RecipientType', valueCoding: { system: `${NHS}CodeSystem/ITK-RecipientType-1`, code, display } },
      { url: 'MessageDefinition', valueReference: { reference: DEFINITIONS + definition } },
      { url: 'SenderReference', valueString: senderReference },
      { url: 'LocalExtension', valueString: 'None' },
    ],
  };
}

/** The value of one handling key. */
export function handlingKey(header: Element, key: string): Element | undefined {
  return extensions(extensions(header, MESSAGE_HANDLING)[0], key)[0];
}

export function recipientType(header: Element): string | undefined {
  return text(child(handlingKey(header, 'RecipientType'), 'valueCoding'), 'code');
}

export function senderReference(header: Element): string | undefined {
  const value = text(handlingKey(header, 'SenderReference'), 'valueString');
  return value?.trim() && value.length <= 255 ? value : undefined;
}

/** Receiver rules 4 to 11, in order. */
export function checkHandling({ resource: header, path }: Located, standard: Itk3Standard, findings: Findings): void {
  const here = `${path}.extension('${MESSAGE_HANDLING}')`;
  const refuse = (cause: Itk3Code, fault: string, key?: string): void =>
    findings.refuse(fault, key ? `${here}.extension('${key}')` : here, { code: 'processing', cause });

  const [handling, ...more] = extensions(header, MESSAGE_HANDLING);
  if (!handling || more.length > 0) return refuse('10001', 'The header must have one ITK message-handling extension.');
  for (const key of MANDATORY) {
    const { length } = extensions(handling, key);
    if (length === 0) refuse('10008', `The handling key ${key} is missing.`, key);
    if (length > 1) refuse('10001', `The handling key ${key} must stand only once.`, key);
  }

  const requests = [
    ['InfAckRequested', '10002'],
    ['BusAckRequested', '10003'],
  ] as const;
  for (const [key, code] of requests) {
    const request = handlingKey(header, key);
    if (request && typeof request.valueBoolean !== 'boolean') refuse(code, `${key} must be true or false.`, key);
  }
  for (const [key] of standard === 'transfer-of-care' ? [] : requests) {
    if (handlingKey(header, key)?.valueBoolean === false)
      refuse('10008', `Send Document needs ${key} to be true.`, key);
  }

  const types = standard === 'send-document-v1' ? ['FA'] : ['FA', 'FI'];
  if (handlingKey(header, 'RecipientType') && !types.includes(recipientType(header) ?? '')) {
    refuse('10010', `RecipientType must be ${types.join(' or ')} on this workflow.`, 'RecipientType');
  }

  const definition = handlingKey(header, 'MessageDefinition');
  const fault = definition && definitionFault(text(child(definition, 'valueReference'), 'reference') ?? '', standard);
  if (fault) refuse(...fault, 'MessageDefinition');

  if (handlingKey(header, 'SenderReference') && senderReference(header) === undefined) {
    refuse('10007', 'SenderReference must be a string of 1 to 255 characters.', 'SenderReference');
  }
}

function definitionFault(url: string, standard: Itk3Standard): [Itk3Code, string] | undefined {
  const name = url.startsWith(DEFINITIONS) ? url.slice(DEFINITIONS.length) : '';
  if (standard === 'transfer-of-care') {
    const fits = name.startsWith('ITK-') && !name.startsWith(SEND_DOCUMENT) && !name.startsWith('ITK-Response');
    return fits ? undefined : ['10004', 'MessageDefinition must be a Transfer of Care one on this workflow.'];
  }
  if (!name.startsWith(SEND_DOCUMENT)) {
    return ['10004', `MessageDefinition must be ${DEFINITIONS}${SEND_DOCUMENT}-1 on this workflow.`];
  }
  const known = name === `${SEND_DOCUMENT}-1` || name === `${SEND_DOCUMENT}-Instance-1`;
  return known ? undefined : ['10005', `This version of the MessageDefinition is not known: use ${SEND_DOCUMENT}-1.`];
}
