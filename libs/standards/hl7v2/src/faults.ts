import { errorIssue, type IssueType, OutcomeError } from '@gpdocs/fhir';

/** HL7's table 0357. */
export const ERROR_CODES = {
  '0': 'Message accepted',
  '100': 'Segment sequence error',
  '101': 'Required field missing',
  '102': 'Data type error',
  '103': 'Table value not found',
  '200': 'Unsupported message type',
  '201': 'Unsupported event code',
  '202': 'Unsupported processing id',
  '204': 'Unknown key identifier',
  '205': 'Duplicate key identifier',
  '207': 'Application internal error',
};

export type ErrorCode = keyof typeof ERROR_CODES;

/** A fault after which nothing more can be read. `place` is such as `OBX(2)-5`. The text must quote no value. */
export function fault(type: IssueType, text: string, place: string, cause?: ErrorCode): OutcomeError {
  return new OutcomeError(400, [{ ...errorIssue(type, 'MESSAGE_NOT_WELL_FORMED', text, place), cause }]);
}

export const LIMITS = {
  segments: 100_000,
  /** Of any field but those that hold the letter itself. */
  fieldBytes: 64 * 1024,
  textBytes: 16 * 1024 * 1024,
  files: 100,
  reports: 100,
};

export function overLimit(limit: number, what: string, place: string): OutcomeError {
  return fault('too-long', `The limit of ${limit} ${what} is passed. Send less in one message.`, place);
}
