import { child, children, type Element, text } from '@gpdocs/fhir';
import { isMeantAsHl7v2, parseMessage } from '@gpdocs/hl7v2';
import type { Answer } from './transport';

export type Verdict = 'stored' | 'already stored' | 'not filed' | 'refused' | 'failed';

export interface Result {
  verdict: Verdict;
  submissionId?: string;
  /** Faults, flags and warnings, a sentence each. */
  notes: string[];
}

/** Only a reply that names its submission shows that a letter is stored: any web server can answer 200. */
export function resultOf(path: string, { status, headers, json }: Answer): Result {
  const submissionId = headers.get('x-submission-id') ?? undefined;
  const issues = issuesIn(json);
  // We never ask for a later answer, so this is the receipt for a response message.
  if (status === 202 && submissionId) {
    return { verdict: 'not filed', submissionId, notes: ['It was recorded as a response, and no letter was filed.'] };
  }
  if (status < 300 && submissionId) {
    return {
      verdict: isRepeat(path, status, json) ? 'already stored' : 'stored',
      submissionId,
      notes: warningsIn(issues),
    };
  }
  // The GP practice route gives the cause of a 404 as information.
  const notes = issues
    .filter(({ severity }) => severity === 'error' || severity === 'fatal' || status === 404)
    .map(sentence);
  if (notes.length === 0)
    return { verdict: 'failed', notes: [`The answer, ${status}, is not from gpdocs. Check --url.`] };
  return { verdict: status >= 500 || status === 429 ? 'failed' : 'refused', submissionId, notes };
}

/** For an answer that is an HL7 v2 ACK, whose status is 200 even if it refuses. */
export async function resultOfAck({ headers, body }: Answer): Promise<Result | undefined> {
  const [submissionId, bytes] = [headers.get('x-submission-id'), Buffer.from(body)];
  if (!submissionId || !isMeantAsHl7v2(bytes)) return undefined;
  const ack = await parseMessage(bytes);
  const msa = ack.first('MSA');
  if (!['AA', 'CA'].includes(msa?.code(1) ?? '')) {
    const errors = ack.all('ERR').filter((err) => err.code(4) === 'E');
    return { verdict: 'refused', submissionId, notes: errors.map((err) => err.get(8)) };
  }
  const notes = ack.all('ERR').map((err) => `${err.get(5) ? `flag ${err.get(5)}` : 'warning'}: ${err.get(8)}`);
  return { verdict: msa?.get(3).startsWith('Already') ? 'already stored' : 'stored', submissionId, notes };
}

/** A message gets its first answer again, so nothing shows that it was a repeat. */
function isRepeat(path: string, status: number, json: Element): boolean {
  if (json.type !== 'transaction-response') return status === 200 && !path.endsWith('$process-message');
  return !children(json, 'entry').some((entry) => text(child(entry, 'response'), 'status')?.startsWith('201'));
}

function issuesIn(json: Element): Element[] {
  const inner = children(json, 'entry').map(
    (entry) => child(child(entry, 'response'), 'outcome') ?? child(entry, 'resource'),
  );
  return [json, ...inner].flatMap((outcome) => children(outcome, 'issue'));
}

function sentence(issue: Element): string {
  const expression = text(issue, 'expression');
  const parts = [text(child(issue, 'details'), 'text'), text(issue, 'diagnostics'), expression && `(${expression})`];
  return parts.filter(Boolean).join(' ');
}

/** Flags, then what became of the content. The validator's warnings are only counted, or they would bury these. */
export function warningsIn(issues: Element[]): string[] {
  const flags = new Map<string, string>();
  const warnings = new Set<string>();
  let others = 0;
  for (const issue of issues) {
    const details = child(issue, 'details');
    const check = children(details, 'coding').find(({ system }) => system === 'urn:gpdocs:check');
    const code = text(check, 'code');
    if (code) flags.set(code, flags.get(code) ?? `flag ${code}: ${text(details, 'text')}`);
    else if (issue.severity === 'warning' && issue.code === 'informational')
      warnings.add(`warning: ${sentence(issue)}`);
    else if (issue.severity === 'warning') others++;
  }
  const rest = `${others} warning${others === 1 ? '' : 's'} about its FHIR: see \`gpdocs validate\`.`;
  return [...flags.values(), ...warnings, ...(others > 0 ? [rest] : [])];
}
