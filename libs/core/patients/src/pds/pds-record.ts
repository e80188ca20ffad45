import { child, children, type Element, text, texts } from '@gpdocs/fhir';
import { timeRange } from '@gpdocs/platform';
import type { KnownPatient } from '../cross-check';

/** All that we use of a patient's record in the Personal Demographics Service. */
export interface PdsRecord extends KnownPatient {
  restricted: boolean;
  deceased: boolean;
  /** The code of the practice where the patient is registered now. */
  practice?: string;
}

export type PdsAnswer = PdsRecord | 'not-found' | 'unavailable';

const NO_SUCH_PATIENT = ['RESOURCE_NOT_FOUND', 'INVALIDATED_RESOURCE', 'INVALID_RESOURCE_ID'];
const DEATH_NOTICE_REMOVED = 'U';

/** Undefined for any other reply. A bare 404 is one: it may come from a gateway, or a mistyped address. */
export function readPdsReply(reply: Element | undefined, now = new Date()): PdsRecord | 'not-found' | undefined {
  if (reply?.resourceType === 'OperationOutcome') {
    const codes = codesIn(children(reply, 'issue'), 'details');
    return codes.some((code) => NO_SUCH_PATIENT.includes(code)) ? 'not-found' : undefined;
  }
  const nhsNumber = text(reply, 'id') ?? '';
  if (reply?.resourceType !== 'Patient' || !/^\d{10}$/.test(nhsNumber)) return undefined;

  const notices = children(reply, 'extension').filter((one) => text(one, 'url')?.endsWith('DeathNotificationStatus'));
  const [notice] = codesIn(
    notices.flatMap((one) => children(one, 'extension')),
    'valueCodeableConcept',
  );
  const registration = children(reply, 'generalPractitioner')
    .flatMap((practice) => children(practice, 'identifier'))
    .find((identifier) => (timeRange(text(child(identifier, 'period'), 'end') ?? '')?.end ?? now) >= now);
  return {
    nhsNumber,
    birthDates: texts(reply, 'birthDate'),
    names: children(reply, 'name').map((name) => ({
      family: text(name, 'family') ?? null,
      given: texts(name, 'given'),
    })),
    // Any label but "unrestricted", so that one which we do not know errs toward silence.
    restricted: children(child(reply, 'meta'), 'security').some(({ code }) => code !== 'U'),
    deceased: notice !== DEATH_NOTICE_REMOVED && Boolean(notice ?? reply.deceasedDateTime ?? reply.deceasedBoolean),
    practice: text(registration, 'value')?.trim().toUpperCase(),
  };
}

function codesIn(holders: Element[], name: string): string[] {
  return holders.flatMap((holder) => children(child(holder, name), 'coding')).flatMap((one) => texts(one, 'code'));
}
