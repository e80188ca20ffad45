import type { Element, Resource } from './resource';

export const SPINE_CODES = 'https://fhir.nhs.uk/CodeSystem/Spine-ErrorOrWarningCode';

export type SpineCode =
  | 'ACCESS DENIED'
  | 'AUTHOR_CREDENTIALS_ERROR'
  | 'BAD_REQUEST'
  | 'DUPLICATE_REJECTED'
  | 'INTERNAL_SERVER_ERROR'
  | 'INVALID_NHS_NUMBER'
  | 'INVALID_PARAMETER'
  | 'INVALID_RESOURCE'
  | 'MESSAGE_NOT_WELL_FORMED'
  | 'MISSING_OR_INVALID_HEADER'
  | 'NO_RECORD_FOUND';

export type Severity = 'fatal' | 'error' | 'warning' | 'information';

/** The codes of IssueType that R4 and STU3 share. */
export type IssueType =
  | 'invalid'
  | 'structure'
  | 'required'
  | 'value'
  | 'invariant'
  | 'security'
  | 'login'
  | 'expired'
  | 'forbidden'
  | 'processing'
  | 'not-supported'
  | 'duplicate'
  | 'not-found'
  | 'too-long'
  | 'code-invalid'
  | 'extension'
  | 'too-costly'
  | 'business-rule'
  | 'conflict'
  | 'incomplete'
  | 'transient'
  | 'exception'
  | 'timeout'
  | 'throttled'
  | 'informational';

export interface Coding {
  system: string;
  code: string;
  display?: string;
}

export interface Issue {
  severity: Severity;
  code: IssueType;
  /** A sentence that says what to change. It holds no patient details, as it may travel in an ITK3 response. */
  text: string;
  /** FHIRPath of the element at fault, such as `Bundle.entry[2].resource.birthDate`, or `http.<name>`. */
  expression?: string;
  /** The sender's own value, cut short. It may identify a patient, so only the sender ever sees it. */
  found?: string;
  coding?: Coding[];
  /** The kind of fault, for a standard that has a code of its own for each. */
  cause?: string;
  line?: number;
  column?: number;
}

export function spine(code: SpineCode): Coding {
  return { system: SPINE_CODES, code };
}

export function isError(issue: Issue): boolean {
  return issue.severity === 'error' || issue.severity === 'fatal';
}

export function errorIssue(code: IssueType, spineCode: SpineCode, text: string, expression: string): Issue {
  return { severity: 'error', code, text, expression, coding: [spine(spineCode)] };
}

export function operationOutcome(issues: Issue[]): Resource {
  return { resourceType: 'OperationOutcome', issue: issues.map(outcomeIssue) };
}

function outcomeIssue(issue: Issue): Element {
  const diagnostics = [
    issue.line === undefined ? undefined : `Line ${issue.line}.`,
    issue.found === undefined ? undefined : `Found ${JSON.stringify(issue.found)}.`,
  ].filter((part) => part !== undefined);
  return {
    severity: issue.severity,
    code: issue.code,
    details: { coding: issue.coding?.map((coding) => ({ ...coding })), text: issue.text },
    diagnostics: diagnostics.length > 0 ? diagnostics.join(' ') : undefined,
    expression: issue.expression === undefined ? undefined : [issue.expression],
  };
}

/** A failure that the caller is told about, as an OperationOutcome under an HTTP status. */
export class OutcomeError extends Error {
  constructor(
    readonly status: number,
    readonly issues: Issue[],
    readonly headers: Record<string, string> = {},
    options?: ErrorOptions,
  ) {
    super(issues[0]?.text, options);
    this.name = 'OutcomeError';
  }
}

export function badRequest(text: string, expression: string): OutcomeError {
  return new OutcomeError(400, [errorIssue('invalid', 'INVALID_PARAMETER', text, expression)]);
}

export function forbidden(text: string, expression = 'http.Authorization'): OutcomeError {
  return new OutcomeError(403, [errorIssue('forbidden', 'ACCESS DENIED', text, expression)]);
}

export function notFound(text: string, expression = 'http.url'): OutcomeError {
  return new OutcomeError(404, [errorIssue('not-found', 'NO_RECORD_FOUND', text, expression)]);
}

export function conflict(text: string, expression = 'http.url'): OutcomeError {
  return new OutcomeError(409, [errorIssue('conflict', 'BAD_REQUEST', text, expression)]);
}

/** A fault of ours, or of something that we depend on: the same request may succeed later. */
export function unavailable(text: string, cause?: unknown, retryAfterSeconds = 5): OutcomeError {
  const issue = errorIssue('transient', 'INTERNAL_SERVER_ERROR', text, 'http');
  return new OutcomeError(503, [issue], { 'retry-after': String(retryAfterSeconds) }, { cause });
}
