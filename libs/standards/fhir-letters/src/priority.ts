import { child, children, type Element, text } from '@gpdocs/fhir';
import { memo } from '@gpdocs/validation';
import { type Located, within } from './located';

const URGENT = ['urgent', 'asap', 'stat'];

/** Requests that a letter may travel with. A prescription's priority is not the letter's. */
const REQUESTS = ['Task', 'Communication', 'CommunicationRequest'];

/** FHIR gives a document no priority of its own, so it is read from what asks for the document to be dealt with. */
export function isUrgent(document: Located): boolean {
  const beside = [document, document.parent].flatMap((holder) => (holder ? requestsIn(holder) : []));
  return beside.length > 0 || children(document.resource, 'extension').some(isUrgentPriority);
}

const requestsIn = memo((holder: Located): Located[] =>
  within(holder).filter(
    ({ resource }) => REQUESTS.includes(resource.resourceType) && URGENT.includes(text(resource, 'priority') ?? ''),
  ),
);

function isUrgentPriority(extension: Element): boolean {
  const code = text(extension, 'valueCode') ?? text(child(extension, 'valueCoding'), 'code') ?? '';
  return /priority$/i.test(text(extension, 'url') ?? '') && URGENT.includes(code);
}
