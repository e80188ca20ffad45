import { child, children, type Element, extensions, type Resource, text } from '@gpdocs/fhir';
import {
  checkRecipients,
  expectBundle,
  type FhirReader,
  identifierKey,
  identifiers,
  type Located,
  organisations,
  type ReadContext,
  readResponse,
  root,
  within,
} from '@gpdocs/fhir-letters';
import { type Envelope, RESPONSE_REQUESTS } from '@gpdocs/inbox';
import type { Letter } from '@gpdocs/ingestion';
import { R4, readDocuments } from './bundle';

const RESPONSE_REQUEST = 'http://hl7.org/fhir/StructureDefinition/messageheader-response-request';

const HEADER = 'Bundle.entry[0].resource';

/** An R4 message, whatever its event, that carries DocumentReferences or a document Bundle. */
export const r4MessageReader: FhirReader = { ...R4, read: readMessage };

/** The MessageHeader, if this is a message and starts with one. */
export function messageHeader(resource: Resource): Located | undefined {
  if (resource.resourceType !== 'Bundle' || resource.type !== 'message') return undefined;
  return within(root(resource), 'MessageHeader').find(({ path }) => path === HEADER);
}

/** Real NHS messages often have neither `Bundle.id` nor `MessageHeader.id`, so others stand in. */
export function r4Envelope(bundle: Resource, { resource, entry }: Located): Envelope {
  const [bundleId, headerId] = [text(bundle, 'id'), text(resource, 'id')];
  const inFullUrl = /^(?:urn:uuid:|https?:\/\/.+\/MessageHeader\/)([\w.-]{1,64})$/.exec(text(entry, 'fullUrl') ?? '');
  const requested = text(extensions(resource, RESPONSE_REQUEST)[0], 'valueCode');
  return {
    messageId: headerId ?? inFullUrl?.[1] ?? identifiers(bundle)[0]?.value ?? bundleId,
    bundleId: bundleId ?? identifierKey(identifiers(bundle))[0],
    hasOwnIds: bundleId !== undefined && headerId !== undefined,
    isResponse: resource.response !== undefined,
    responseRequest: RESPONSE_REQUESTS.find((code) => code === requested),
    event: eventOf(resource),
    source: text(child(resource, 'source'), 'endpoint'),
  };
}

function eventOf(header: Element): Envelope['event'] {
  const coding = child(header, 'eventCoding');
  const [system, code] = [text(coding, 'system') ?? text(header, 'eventUri'), text(coding, 'code')];
  return system && /^\S{1,255}$/.test(system) && /^\S{0,255}$/.test(code ?? '') ? { system, code } : undefined;
}

async function readMessage(reading: ReadContext): Promise<Letter[]> {
  const { findings, practice } = reading;
  const header = messageHeader(reading.parsed.resource);
  const envelope = (reading.envelope = header && r4Envelope(reading.parsed.resource, header));
  const message = expectBundle('message', reading);
  if (!message) return [];
  if (!header || !envelope) {
    findings.refuse('The first entry must be the MessageHeader.', 'Bundle.entry[0]', { code: 'required', status: 400 });
    return [];
  }
  if (envelope.isResponse) return readResponse(message, reading);

  const receivers = children(header.resource, 'destination').flatMap((one) => children(one, 'receiver'));
  checkRecipients(organisations(header, receivers), practice, findings, {
    text: 'The message is addressed to another organisation.',
    expression: `${HEADER}.destination.receiver`,
  });
  const context = {
    senders: organisations(header, children(header.resource, 'sender')),
    aliases: envelope.messageId ? [{ value: envelope.messageId }] : [],
  };
  const letters = await readDocuments(message, within(message), context, reading);
  if (letters.length === 0) {
    const fault = 'This message carries no document. Send a DocumentReference or a Bundle of type document in it.';
    findings.refuse(fault, 'Bundle.entry', { code: 'required' });
  }
  return letters;
}
