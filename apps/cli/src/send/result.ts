import { child, children, type Element, text } from '@gpdocs/fhir';
import type { Answer } from './transport';

export type Verdict = 'stored' | 'already stored' | 'refused' | 'failed';

export interface Result {
  verdict: Verdict;
  submissionId?: string;
  /** Faults and flags, a sentence each. */
  notes: string[];
}

/** Only a reply that names its submission shows that a letter is stored: any web server can answer 200. */
export function resultOf(path: string, { status, headers, json }: Answer): Result {
  const submissionId = headers.get('x-submission-id') ?? undefined;
  const issues = issuesIn(json);
  if (status < 300 && submissionId) {
    return {
      verdict: isRepeat(path, status, json) ? 'already stored' : 'stored',
      submissionId,
      notes: flagsIn(issues),
    };
  }
  const notes = issues
    .filter(({ severity }) => severity === 'error' || severity === 'fatal')
    .map((issue) => [
      text(child(issue, 'details'), 'text'),
      text(issue, 'diagnostics'),
      `(${text(issue, 'expression')})`,
    ])
    .map((parts) => parts.filter(Boolean).join(' '));
  if (notes.length === 0)
    return { verdict: 'failed', notes: [`The answer, ${status}, is not from gpdocs. Check --url.`] };
  return { verdict: status >= 500 || status === 429 ? 'failed' : 'refused', submissionId, notes };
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

export function flagsIn(issues: Element[]): string[] {
  const flags = new Map<string, string>();
  for (const details of issues.flatMap((issue) => children(issue, 'details'))) {
    const code = text(
      children(details, 'coding').find(({ system }) => system === 'urn:gpdocs:check'),
      'code',
    );
    if (code && !flags.has(code)) flags.set(code, `flag ${code}: ${text(details, 'text')}`);
  }
  return [...flags.values()];
}
