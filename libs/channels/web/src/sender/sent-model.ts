import { isError } from '@gpdocs/fhir';
import { isWaiting, rejectionOf, type Document, type TrackedSubmission } from '@gpdocs/inbox';
import { PATHS } from '../page/paths';
import { deliveryTrouble, distinctFlags, flagWords, historyLine, REASON_WORDS, STATUS_TAGS } from '../page/wording';

/** What to say of a submission that has no letter to speak for it. */
const NOTHING_FILED = {
  queued: { text: 'Being checked', colour: 'grey' },
  refused: { text: 'Refused', colour: 'orange' },
  stored: { text: 'Nothing filed', colour: 'grey' },
};

export function sentModel(submission: TrackedSubmission): object {
  const { id, receivedAt, practice, documents, details } = submission;
  return {
    ...{ id, receivedAt, practice, messageId: details.envelope?.messageId },
    href: `${PATHS.sent}/${id}`,
    refused: submission.status === 'refused',
    status: NOTHING_FILED[submission.status],
    faults: details.issues.filter(isError),
    warnings: details.issues.filter(({ severity }) => severity === 'warning'),
    letters: documents.map(sentLetter),
    canWithdraw: documents.some(({ status }) => status !== 'withdrawn'),
  };
}

function sentLetter(document: Document): object {
  const { title, patient, identifiers, flags } = document.details;
  const rejection = rejectionOf(document);
  const waiting = isWaiting(document);
  return {
    ...{ title, patient, identifiers, waiting },
    status: waiting ? { text: 'Waiting', colour: 'blue' } : STATUS_TAGS[document.status],
    opened: document.status === 'collected',
    rejection: rejection && { reason: REASON_WORDS[rejection.reason], note: rejection.note },
    trouble: deliveryTrouble(document),
    flags: distinctFlags(flags).map(flagWords),
    history: document.history.map(historyLine),
  };
}
