import type { Letter, Recipient, Standard } from '@gpdocs/ingestion';
import { inSpan } from '@gpdocs/platform';
import { fault } from './faults';
import type { Context } from './read/context';
import { MDM_EVENTS, noticeFault, readMdm } from './read/mdm';
import { readOru } from './read/oru';
import { checkRecipient } from './read/parties';
import { readPatient } from './read/patient';
import type { Hl7v2Settings } from './sender-settings';
import { parseMessage } from './syntax/parse-message';
import type { Segment } from './syntax/segment';

export const HL7V2_MEDIA_TYPE = 'x-application/hl7-v2+er7';

/** Reads MDM and ORU messages as one sender writes them. */
export function hl7v2Standard(settings: Hl7v2Settings): Standard {
  return {
    refuses: [],
    async read({ body, charset, practice }, findings) {
      const message = await inSpan('parse', () => parseMessage(body, charset));
      const context: Context = { message, settings, findings, files: [] };
      return {
        letters: await inSpan('read', () => readLetters(practice, context)),
        contentType: HL7V2_MEDIA_TYPE + (charset && /^[\w.-]{1,40}$/.test(charset) ? `; charset=${charset}` : ''),
        files: () => Promise.resolve(context.files),
      };
    },
  };
}

/** The same reading serves every version, as none has moved these fields. */
function readLetters(practice: Recipient, context: Context): Promise<Letter[]> {
  const { message, settings } = context;
  const { type, event } = eventOf(message.header, message.first('EVN'));
  // One sender's header is a field out, so that its processing id stands in MSH-12.
  const processing = [11, 12].map((field) => message.header.code(field)).find((id) => /^[PTD]$/.test(id));
  if (processing && processing !== 'P' && !settings.test) {
    const text =
      'This is a test message, and this service is live. Send P, or ask the operator to set test for this sender.';
    throw fault('not-supported', text, 'MSH-11', '202');
  }
  const subject = readPatient(context);
  checkRecipient(practice, context);
  return type === 'MDM' ? readMdm(event, subject, context) : readOru(subject, context);
}

function eventOf(header: Segment, evn: Segment | undefined): { type: string; event: string } {
  const [type = '', joined] = header.code(9).split('_');
  const event = header.code(9, 2) || joined || evn?.code(1) || '';
  if (type === 'MDM' ? MDM_EVENTS.includes(event) : type === 'ORU' && ['R01', ''].includes(event))
    return { type, event };
  if (type === 'MDM' && /^T0[1579]$/.test(event)) throw noticeFault();
  const cure = 'Send MDM with the event T02, T04, T06, T08, T10 or T11, or ORU with R01.';
  if (type === 'MDM' || type === 'ORU')
    throw fault('not-supported', `This event is not taken. ${cure}`, 'MSH-9', '201');
  throw fault('not-supported', `This type of message is not taken. ${cure}`, 'MSH-9', '200');
}
