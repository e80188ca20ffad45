import { child, children, type Resource, text } from '@gpdocs/fhir';
import {
  follow,
  informationRecipients,
  type Organisation,
  organisations,
  registeredPractices,
  root,
  within,
} from '@gpdocs/fhir-letters';
import type { Envelope } from '@gpdocs/inbox';
import { handlingKey, senderReference } from './handling';
import type { Itk3Standard } from './workflow';

export const RESPONSE_EVENT = 'ITK008M';

/** What can be read of any STU3 resource that is meant as an ITK3 message, however broken. */
export function itk3Envelope(message: Resource, standard: Itk3Standard | undefined): Envelope {
  const header = within(root(message), 'MessageHeader')[0]?.resource;
  if (!header) return {};
  // In Send Document a false is itself a fault, which must be answered.
  const declines = (key: string): boolean =>
    standard === 'transfer-of-care' && handlingKey(header, key)?.valueBoolean === false;
  return {
    messageId: text(header, 'id'),
    senderReference: senderReference(header),
    isResponse: text(child(header, 'event'), 'code') === RESPONSE_EVENT || header.response !== undefined,
    declinesInfAck: declines('InfAckRequested'),
    declinesBusAck: declines('BusAckRequested'),
  };
}

/** The ODS codes that a message names as its recipient, in groups, the surest first. */
export function namedRecipients(resource: Resource): string[][] {
  const message = root(resource);
  const [header] = within(message, 'MessageHeader');
  const [composition] = within(message, 'Bundle').flatMap((payload) => within(payload, 'Composition'));
  const patient = composition && follow(composition, child(composition.resource, 'subject'), 'Patient');
  const codes = (named: Organisation[]): string[] => [...new Set(named.flatMap(({ ods }) => ods?.toUpperCase() ?? []))];
  return [
    organisations(header, children(header?.resource, 'receiver')),
    informationRecipients(composition),
    registeredPractices(patient),
  ].map(codes);
}
