import { type Coding, isError, type Issue, OutcomeError, spine } from '@gpdocs/fhir';
import type { Flag } from '@gpdocs/inbox';
import { type CheckName, type CheckPolicy, CHECKS, type Codes } from './checks';

const CHECK_CODES = 'urn:gpdocs:check';

const MOST_ISSUES = 200;
const SENTENCES_IN_A_FLAG = 3;

/** How a standard treats the faults that are found. */
export interface FaultRules {
  /** The checks that refuse its letters, and do not only flag them. GPDOCS_CHECKS may say otherwise. */
  refuses: CheckName[];
  /** Its own code for a fault, if it has codes. `status` is given for one that was thrown and not found. */
  codeFor?(cause: string | undefined, status?: number): Coding;
}

interface Finding {
  issue: Issue;
  status?: 400;
  check?: CheckName;
  /** The path of the one document that it is about. */
  document?: string;
}

/** The check that an issue is about, if any. */
export function checkOf(issue: Issue): string | undefined {
  return issue.coding?.find(({ system }) => system === CHECK_CODES)?.code;
}

/** A warning of our own for the sender, which puts no flag on the letter. */
export function advice(text: string, expression: string): Issue {
  return { severity: 'warning', code: 'informational', text, expression };
}

export function isAdvice({ severity, code }: Issue): boolean {
  return severity === 'warning' && code === 'informational';
}

/** Collects all that is wrong with a submission, so that its sender hears everything at once. */
export class Findings {
  constructor(
    private readonly policy: CheckPolicy,
    private readonly standard: FaultRules,
    private readonly all: Finding[] = [],
    private readonly document?: string,
  ) {}

  /** The same collection, in which flags go to one document only. */
  about(document: string): Findings {
    return new Findings(this.policy, this.standard, this.all, document);
  }

  /** For work that may be run again. */
  copy(): Findings {
    return new Findings(this.policy, this.standard, [...this.all]);
  }

  /** A fault that no setting lets through. The text must hold no patient details. */
  refuse(text: string, expression: string, codes: Codes = {}): void {
    this.add({ severity: 'error', code: codes.code ?? 'business-rule', text, expression }, codes);
  }

  /** Ask before doing work that only this check needs. */
  isOn(name: CheckName): boolean {
    return this.policy.action(name, this.standard.refuses) !== 'off';
  }

  check(name: CheckName, text: string, expression: string, codes: Codes = {}): void {
    this.failCheck(name, { severity: 'error', code: CHECKS[name].code, text, expression }, codes);
  }

  /** A flag that the sender put on the letter itself. It is passed on, whatever we would do on finding the fault. */
  carry(name: CheckName, text: string, expression: string): void {
    const coding = [{ system: CHECK_CODES, code: name }];
    const issue: Issue = { severity: 'warning', code: CHECKS[name].code, text, expression, coding };
    this.all.push({ issue, check: name, document: this.document });
  }

  warn(text: string, expression: string): void {
    this.all.push({ issue: advice(text, expression) });
  }

  /** A validator's issues, whose errors fail one check. Add them last: an element that is refused already gets no more. */
  checkAll(name: CheckName, issues: Issue[]): void {
    const refused = new Map(this.all.filter(({ issue }) => isError(issue)).map((one) => [one.issue.expression, one]));
    for (const issue of issues) {
      const same = refused.get(issue.expression);
      if (!isError(issue)) this.all.push({ issue });
      else if (!same) this.failCheck(name, issue, {});
      else if (this.refuses(name)) same.status = 400;
    }
  }

  /** Takes back what was found of this document, or of any if this is about none. */
  retract(...names: CheckName[]): void {
    this.all.splice(0, Infinity, ...this.all.filter((finding) => !this.isOf(finding, names)));
  }

  isRefusedFor(...names: CheckName[]): boolean {
    return this.all.some((finding) => isError(finding.issue) && this.isOf(finding, names));
  }

  /** The elements that have failed a check. */
  failedAt(name: CheckName): string[] {
    return this.all.flatMap(({ issue }) => (checkOf(issue) === name ? (issue.expression ?? []) : []));
  }

  /** Refusals first, then flags, then the rest. */
  get issues(): Issue[] {
    const rank = ({ issue, check }: Finding): number => (isError(issue) ? 0 : check ? 1 : 2);
    const issues = this.all.toSorted((a, b) => rank(a) - rank(b)).map(({ issue }) => issue);
    if (issues.length <= MOST_ISSUES) return issues;
    const text = `${issues.length - MOST_ISSUES} more issues are not listed.`;
    return [
      ...issues.slice(0, MOST_ISSUES),
      { severity: 'information', code: 'informational', text, expression: 'http.body' },
    ];
  }

  /** One flag for each check that the document failed. */
  flagsOf(document: string): Flag[] {
    const sentences = new Map<string, Set<string>>();
    for (const { check, issue, document: about = document } of this.all) {
      if (check && about === document)
        sentences.set(check, (sentences.get(check) ?? new Set<string>()).add(issue.text));
    }
    return [...sentences].map(([code, all]) => {
      const more = all.size > SENTENCES_IN_A_FLAG ? ` (And ${all.size - SENTENCES_IN_A_FLAG} more.)` : '';
      return { code, message: [...all].slice(0, SENTENCES_IN_A_FLAG).join(' ') + more };
    });
  }

  /** A failure of `unsettled` may yet be taken back, so it is not enough on its own. */
  throwIfRefused(unsettled?: CheckName): void {
    const refusals = this.all.filter(({ issue }) => isError(issue));
    if (refusals.every(({ issue }) => unsettled && checkOf(issue) === unsettled)) return;
    // Every issue of a refusal has a code, its warnings too.
    const issues = this.issues.map((issue) =>
      isError(issue) ? issue : { ...issue, coding: [...(issue.coding ?? []), spine('INVALID_RESOURCE')] },
    );
    throw new OutcomeError(refusals.some(({ status }) => status) ? 400 : 422, issues);
  }

  /** A finding that names no document is about them all, as is one about an HL7 v2 message's only patient. */
  private isOf({ issue, document = this.document }: Finding, names: string[]): boolean {
    return names.includes(checkOf(issue) ?? '') && (this.document ?? document) === document;
  }

  private refuses(name: CheckName): boolean {
    return this.policy.action(name, this.standard.refuses) === 'refuse';
  }

  private failCheck(name: CheckName, issue: Issue, codes: Codes): void {
    if (!this.isOn(name)) return;
    const coding = [{ system: CHECK_CODES, code: name }];
    if (!this.refuses(name)) {
      this.all.push({ issue: { ...issue, severity: 'warning', coding }, check: name, document: this.document });
    } else {
      this.add({ ...issue, severity: 'error', coding }, { ...CHECKS[name], cause: name, ...codes });
    }
  }

  private add(issue: Issue, codes: Codes): void {
    const code = this.standard.codeFor?.(codes.cause) ?? spine(codes.spine ?? 'INVALID_RESOURCE');
    this.all.push({
      issue: { ...issue, coding: [code, ...(issue.coding ?? [])] },
      status: codes.status,
      document: this.document,
    });
  }
}
