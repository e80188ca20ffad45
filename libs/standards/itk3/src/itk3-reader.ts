import { child, children, text } from '@gpdocs/fhir';
import {
  CARRIERS,
  checkRecipients,
  expectBundle,
  type FhirReader,
  follow,
  identifiers,
  isDocumentBundle,
  type Located,
  organisations,
  type ReadContext,
  readDocumentAlone,
  readDocumentBundle,
  readResponse,
  resolve,
  root,
  within,
} from '@gpdocs/fhir-letters';
import type { Findings, Letter } from '@gpdocs/ingestion';
import { itk3Envelope } from './envelope';
import { checkHandling, recipientType } from './handling';
import { checkPayload } from './payload-rules';
import { itk3CodeFor } from './response-codes';
import { CONSULTATION_REPORT, type Itk3Standard, type Workflow, workflowOf } from './workflow';

const SEND_DOCUMENT_EVENTS = ['ITK007C'];
const UPDATE_RECORD_EVENT = 'ITK014M';
const TRANSFER_OF_CARE_EVENTS = ['ITK003D', 'ITK004D', 'ITK005D', 'ITK006D'];

/** An ITK3 message: Send Document or Transfer of Care, as its workflow says. */
export function itk3Reader(workflowId: string): FhirReader {
  const workflow = workflowOf(workflowId);
  return {
    version: 'STU3',
    refuses: (workflow?.standard ?? 'send-document-v2') === 'send-document-v2' ? ['restricted'] : [],
    codeFor: itk3CodeFor,
    read: (reading) => readMessage(workflow, reading),
  };
}

/** A Transfer of Care letter with no message around it. */
export const transferOfCareReader: FhirReader = {
  version: 'STU3',
  refuses: [],
  read: (reading) => readDocumentAlone('transfer-of-care', reading),
};

/** The receiver rules run in their published order, as a response can carry only the first failure's code. */
async function readMessage(workflow: Workflow | undefined, reading: ReadContext): Promise<Letter[]> {
  const { findings } = reading;
  const [header] = within(root(reading.parsed.resource), 'MessageHeader');
  const event = text(child(header?.resource, 'event'), 'code');
  reading.envelope = itk3Envelope(reading.parsed.resource, workflow?.standard);
  if (reading.envelope.isResponse) return readResponse(root(reading.parsed.resource), reading);
  if (!workflow || workflow.carriesResponses) {
    const fault =
      'The workflow ID must start GPCONNECT_SEND_DOCUMENT, GPFED_CONSULT_REPORT or TOC_FHIR_, with no _ACK.';
    invalidHeader(fault, 'http.Mex-WorkflowID', findings);
    return [];
  }

  const message = expectBundle('message', reading);
  if (!message) return [];
  if (identifiers(message.resource).length === 0) {
    invalidHeader('The message Bundle needs an identifier.', 'Bundle.identifier', findings);
  }
  if (!header || header.path !== 'Bundle.entry[0].resource') {
    invalidHeader('The first entry must be the MessageHeader.', 'Bundle.entry[0]', findings);
    return [];
  }
  if (!reading.envelope.messageId) invalidHeader('The MessageHeader needs an id.', `${header.path}.id`, findings);
  checkHandling(header, workflow.standard, findings);
  checkHeader(header, event, workflow.standard, reading);

  const payload = findPayload(message, header, findings);
  if (!payload) return [];
  checkPayload(message, payload, workflow.standard, findings);
  const ownIds = [{ value: reading.envelope.messageId ?? '' }, ...identifiers(message.resource)];
  const context = {
    standard: workflow.standard,
    filesOnly: workflow.standard !== 'transfer-of-care',
    fixedType: workflow.standard === 'send-document-v1' ? CONSULTATION_REPORT : undefined,
    senders: organisations(header, children(header.resource, 'sender')),
    forAction: recipientType(header.resource) !== 'FI',
    aliases: ownIds,
  };
  return readDocumentBundle(payload, context, reading);
}

function invalidHeader(fault: string, expression: string, findings: Findings): void {
  findings.refuse(fault, expression, { code: 'invalid', cause: '20006' });
}

/** Rules 12 to 14. */
function checkHeader(header: Located, event: string | undefined, standard: Itk3Standard, reading: ReadContext): void {
  const { findings, practice } = reading;
  const { resource, path } = header;
  const isLetter = standard === 'transfer-of-care';
  const events = isLetter ? TRANSFER_OF_CARE_EVENTS : SEND_DOCUMENT_EVENTS;
  const wrongEvent = `The event must be ${events.join(' or ')} on this workflow.`;
  if (!isLetter && event === UPDATE_RECORD_EVENT) {
    // NHS's 2.0.1 example had it. A true Update Record message is still refused, for its MessageDefinition.
    findings.check('fhir-invalid', wrongEvent, `${path}.event`, { cause: '20006' });
  } else if (!events.includes(event ?? '')) {
    invalidHeader(wrongEvent, `${path}.event`, findings);
  }
  if (!resource.timestamp) invalidHeader('The MessageHeader needs a timestamp.', `${path}.timestamp`, findings);
  if (!text(child(resource, 'source'), 'endpoint')) {
    invalidHeader('The MessageHeader needs a source with an endpoint.', `${path}.source`, findings);
  }
  if (!isLetter && !follow(header, child(resource, 'sender'), 'Organization')) {
    invalidHeader('The sender must lead to an Organization in the message.', `${path}.sender`, findings);
  }
  checkRecipients(organisations(header, children(resource, 'receiver')), practice, findings, {
    text: 'The message is addressed to another organisation.',
    expression: `${path}.receiver`,
    cause: '20002',
  });
}

/** Rules 13 and 17. */
function findPayload(message: Located, header: Located, findings: Findings): Located | undefined {
  const focus = children(header.resource, 'focus');
  const [payload, ...more] = focus.flatMap((one) => resolve(header, text(one, 'reference'), 'Bundle'));
  if (!(payload && isDocumentBundle(payload)) && carriesTask(message)) {
    const fault =
      'The payload is a Task, the shape of Send Document 1.2 and earlier, which is not supported. ' +
      'Send a document Bundle with a Composition, as in 1.3 and later.';
    findings.refuse(fault, `${header.path}.focus`, { code: 'not-supported' });
  } else if (!payload || more.length > 0 || focus.length > 1) {
    invalidHeader('The focus must lead to one Bundle in the message.', `${header.path}.focus`, findings);
  } else if (!isDocumentBundle(payload)) {
    findings.refuse('The payload must be a Bundle of type document.', `${payload.path}.type`, { code: 'structure' });
  } else {
    const strays = within(message).filter((one) => one !== payload && CARRIERS.includes(one.resource.resourceType));
    for (const { path } of strays) findings.refuse('This entry is outside the document, so it would be lost.', path);
    return payload;
  }
  return undefined;
}

/** Senders of that shape miscase the payload Bundle's name, and what is within it then parses as plain elements. */
function carriesTask(message: Located): boolean {
  return within(message).some(({ resource }) =>
    [resource, ...children(resource, 'entry').map((entry) => child(entry, 'resource'))].some(
      (one) => one?.resourceType === 'Task' || one?.Task !== undefined,
    ),
  );
}
