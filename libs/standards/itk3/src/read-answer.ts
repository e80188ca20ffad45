import { child, children, type Resource, text } from '@gpdocs/fhir';
import { codings, follow, organisations, root, within } from '@gpdocs/fhir-letters';
import { canonical } from '@gpdocs/ingestion';

const LONGEST_DIAGNOSTICS = 500;

/** What another system says of a message of ours. */
export interface Answer {
  /** The `MessageHeader.id` that it answers. */
  answers: string;
  /** Its own. */
  id: string;
  /** Five digits each. There is usually one, and there may be none. */
  codes: string[];
  /** The responder's own words, which may name the patient. */
  diagnostics?: string;
  /** The responder's ODS code. */
  ods?: string;
}

/** Reads an ITK3 response, however loosely it is written. Undefined if it names no message. */
export function readAnswer(message: Resource): Answer | undefined {
  const [header] = within(root(message), 'MessageHeader');
  const response = child(header?.resource, 'response');
  const answers = text(response, 'identifier');
  if (!header || !answers) return undefined;
  const named = follow(header, child(response, 'details'), 'OperationOutcome');
  const outcomes = named ? [named] : within(root(message), 'OperationOutcome');
  const issues = outcomes.flatMap(({ resource }) => children(resource, 'issue'));
  const codes = codings(issues.flatMap((issue) => children(issue, 'details'))).map(({ code }) => code);
  const diagnostics = issues.flatMap((issue) => text(issue, 'diagnostics') ?? []).join(' ');
  return {
    answers: canonical(answers),
    id: text(header.resource, 'id') ?? '',
    codes: [...new Set(codes.filter((code) => /^[1-3]\d{4}$/.test(code)))].sort(),
    diagnostics: diagnostics.slice(0, LONGEST_DIAGNOSTICS) || undefined,
    ods: organisations(header, children(header.resource, 'sender'))[0]?.ods?.toUpperCase().slice(0, 20),
  };
}
