import { stringify } from 'csv-stringify/sync';
import { isError } from '@gpdocs/fhir';
import { rejectionOf, type Document, type TrackedSubmission } from '@gpdocs/inbox';
import { CSV_OPTIONS } from '../page/csv';

type Cell = string | null | undefined;

/** The file leaves our keeping, so it names letters by the sender's own identifiers, and has no column for the patient. */
const COLUMNS: Record<string, (submission: TrackedSubmission, document?: Document) => Cell> = {
  submission_id: ({ id }) => id,
  received_at: ({ receivedAt }) => receivedAt.toISOString(),
  practice: ({ practice }) => practice,
  message_id: ({ details }) => details.envelope?.messageId,
  document_id: (_, document) => document?.id,
  document_identifier: (_, document) => document?.details.identifiers[0]?.value,
  title: (_, document) => document?.details.title,
  status: ({ status }, document) => document?.status ?? status,
  decided_at: (_, document) => document?.decidedAt?.toISOString(),
  rejection_reason: (_, document) => document && rejectionOf(document)?.reason,
  rejection_note: (_, document) => document && rejectionOf(document)?.note,
  flags: (_, document) => [...new Set(document?.details.flags.map(({ code }) => code))].join(' '),
  faults: ({ details }) =>
    details.issues
      .filter(isError)
      .map(({ text }) => text)
      .join(' '),
};

/** One row for each letter, and one for each submission that filed none. */
export async function* sentCsv(
  first: TrackedSubmission[],
  batchAfter: (id?: string) => Promise<TrackedSubmission[]>,
): AsyncGenerator<string> {
  // Without the byte-order mark, Excel takes UTF-8 for Windows text.
  yield stringify([Object.keys(COLUMNS)], { ...CSV_OPTIONS, bom: true });
  for (let batch = first; batch.length > 0; batch = await batchAfter(batch.at(-1)?.id)) {
    yield stringify(batch.flatMap(rowsOf), CSV_OPTIONS);
  }
}

function rowsOf(submission: TrackedSubmission): string[][] {
  const documents = submission.documents.length > 0 ? submission.documents : [undefined];
  return documents.map((document) => Object.values(COLUMNS).map((cell) => cell(submission, document)?.trim() ?? ''));
}
