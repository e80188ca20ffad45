import { excerpt, isError, isPlaceholder, type Issue, type IssueType, type Parsed } from '@gpdocs/fhir';
import type { Node } from './node';

/** Errors and warnings are capped apart, so that warnings never crowd out an error. */
export const MAX_ISSUES = { error: 100, warning: 50 } as const;

type Level = keyof typeof MAX_ISSUES;

export interface Detail {
  /** The sender's value. A primitive's own is the default. */
  found?: string;
  /** A child that has no node, being unknown or missing. */
  member?: string;
}

const identityOf = (expression: string | undefined, text: string): string => `${expression} ${text}`;

export class Report {
  private readonly kept: Issue[] = [];
  private readonly seen = new Set<string>();
  private readonly counts = { error: 0, warning: 0 };

  constructor(private readonly parsed: Parsed) {}

  get valid(): boolean {
    return this.counts.error === 0;
  }

  /** Whether further errors would go unlisted. */
  get full(): boolean {
    return this.counts.error > MAX_ISSUES.error;
  }

  error(node: Node, code: IssueType, text: string, detail?: Detail): void {
    this.raise('error', node, code, text, detail);
  }

  warning(node: Node, code: IssueType, text: string, detail?: Detail): void {
    this.raise('warning', node, code, text, detail);
  }

  /** For what we could not check, which is said once however often it comes up. */
  unchecked(node: Node, text: string): void {
    if (!this.seen.has(text)) this.warning(node, 'not-supported', text);
  }

  raise(severity: Level, node: Node, code: IssueType, text: string, { found, member }: Detail = {}): void {
    if (this.counts[severity] > MAX_ISSUES[severity]) return;
    const expression = member === undefined ? node.path : `${node.path}.${member}`;
    if (this.seen.has(identityOf(expression, text))) return;
    const value = found ?? (member === undefined && code !== 'not-supported' ? node.written : undefined);
    this.add({
      severity,
      code,
      text,
      expression,
      line: member !== undefined && node.element ? this.parsed.lineOf(node.element, member) : node.line(this.parsed),
      found: value === undefined || isPlaceholder(value) ? undefined : excerpt(value),
    });
  }

  add(issue: Issue): void {
    const level = isError(issue) ? 'error' : 'warning';
    const identity = issue.code === 'not-supported' ? issue.text : identityOf(issue.expression, issue.text);
    if (this.seen.has(identity)) return;
    this.seen.add(identity);
    if (++this.counts[level] <= MAX_ISSUES[level]) this.kept.push(issue);
  }

  /** Takes in the findings of a trial. */
  include(other: Report): void {
    if (other !== this) for (const issue of other.kept) this.add(issue);
  }

  /** Errors first, and each kind in the order of the file. */
  issues(): Issue[] {
    const issues = this.kept.toSorted((a, b) => +isError(b) - +isError(a) || (a.line ?? 0) - (b.line ?? 0));
    for (const level of ['error', 'warning'] as const) {
      if (this.counts[level] <= MAX_ISSUES[level]) continue;
      const text = `There are more ${level}s than the ${MAX_ISSUES[level]} listed. Mend these and validate again.`;
      issues.push({ severity: 'information', code: 'too-costly', text, expression: this.parsed.resource.resourceType });
    }
    return issues;
  }
}

/** A canonical URL, fit to stand in a sentence. Anything else in its place could be a patient's details. */
export function named(url: string): string {
  return /^(https?:\/\/|urn:oid:)[\w./:|#~-]{1,200}$/.test(url) ? url : 'named here';
}

export function oneOf(names: readonly string[]): string {
  return names.length > 1 ? `${names.slice(0, -1).join(', ')} or ${names.at(-1)}` : (names[0] ?? 'nothing');
}
