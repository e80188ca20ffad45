import type { Standard } from '@gpdocs/classification';
import { isError, type Issue, type IssueType, OutcomeError, spine, type SpineCode } from '@gpdocs/fhir';
import type { Flag } from '@gpdocs/inbox';
import { type Itk3Code, itk3Coding } from '../itk3/response-codes';
import { type CheckName, checkNamed, type CheckPolicy } from './checks';

const CHECK_CODES = 'urn:gpdocs:check';

const MOST_ISSUES = 200;
const SENTENCES_IN_A_FLAG = 3;

// The validator warns that it lacks these definitions. Our readers check them, and the noise would hide the flags.
const READ_BY_US =
  /snomed\.info\/sct|NHSNumberVerificationStatus|CareSettingType|\/STU3\/\w+\/(Extension-|CareConnect-|ITK-)/;

interface Codes {
  code?: IssueType;
  spine?: SpineCode;
  /** Takes the place of the Spine code in an ITK3 message. 20009 unless given. */
  itk3?: Itk3Code;
  /** 400 for invalid FHIR. 422 unless given. */
  status?: 400;
}

interface Finding {
  issue: Issue;
  status?: 400;
  check?: CheckName;
  /** The path of the one document that it is about. */
  document?: string;
}

export interface Rules {
  policy: CheckPolicy;
  standard: Standard;
  itk3: boolean;
}

/** The check that an issue is about, if any. */
export function checkOf(issue: Issue): string | undefined {
  return issue.coding?.find(({ system }) => system === CHECK_CODES)?.code;
}

/** Collects all that is wrong with a submission, so that its sender hears everything at once. */
export class Findings {
  constructor(
    private readonly rules: Rules,
    private readonly all: Finding[] = [],
    private readonly document?: string,
  ) {}

  /** The same collection, in which flags go to one document only. */
  about(document: string): Findings {
    return new Findings(this.rules, this.all, document);
  }

  /** For work that may be run again. */
  copy(): Findings {
    return new Findings(this.rules, [...this.all]);
  }

  /** A fault that no setting lets through. The text must hold no patient details. */
  refuse(text: string, expression: string, codes: Codes = {}): void {
    this.add({ severity: 'error', code: codes.code ?? 'business-rule', text, expression }, codes);
  }

  check(name: CheckName, text: string, expression: string, codes: Codes = {}): void {
    this.failCheck(name, { severity: 'error', code: checkNamed(name).code, text, expression }, codes);
  }

  /** A flag that the sender put on the letter itself. It is passed on, whatever we would do on finding the fault. */
  carry(name: CheckName, text: string, expression: string): void {
    const coding = [{ system: CHECK_CODES, code: name }];
    const issue: Issue = { severity: 'warning', code: checkNamed(name).code, text, expression, coding };
    this.all.push({ issue, check: name, document: this.document });
  }

  warn(text: string, expression: string): void {
    this.all.push({ issue: { severity: 'warning', code: 'informational', text, expression } });
  }

  /** Add these last: where a reader has refused the same element, its words stand alone. */
  addValidation(issues: Issue[]): void {
    const refused = new Map(this.all.filter(({ issue }) => isError(issue)).map((one) => [one.issue.expression, one]));
    // A subject that leads nowhere has a check of its own, which alone decides.
    const noPatient = new Set(
      this.all.flatMap(({ issue }) => (checkOf(issue) === 'nhs-number-missing' ? `${issue.expression}.reference` : [])),
    );
    for (const issue of issues.filter((one) => isError(one) || !READ_BY_US.test(one.text))) {
      if (issue.code === 'not-found' && noPatient.has(issue.expression ?? '')) continue;
      const same = refused.get(issue.expression);
      if (!isError(issue)) this.all.push({ issue });
      else if (!same) this.failCheck('fhir-invalid', issue, {});
      else if (this.rules.policy.action('fhir-invalid', this.rules.standard) === 'refuse') same.status = 400;
    }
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

  throwIfRefused(): void {
    const refusals = this.all.filter(({ issue }) => isError(issue));
    if (refusals.length === 0) return;
    // Every issue of a refusal has a code, its warnings too.
    const issues = this.issues.map((issue) =>
      isError(issue) ? issue : { ...issue, coding: [...(issue.coding ?? []), spine('INVALID_RESOURCE')] },
    );
    throw new OutcomeError(refusals.some(({ status }) => status) ? 400 : 422, issues);
  }

  private failCheck(name: CheckName, issue: Issue, codes: Codes): void {
    const coding = [{ system: CHECK_CODES, code: name }];
    if (this.rules.policy.action(name, this.rules.standard) === 'flag') {
      this.all.push({ issue: { ...issue, severity: 'warning', coding }, check: name, document: this.document });
    } else {
      const status = name === 'fhir-invalid' ? 400 : undefined;
      this.add({ ...issue, severity: 'error', coding }, { ...checkNamed(name), status, ...codes });
    }
  }

  private add(issue: Issue, codes: Codes): void {
    const code = this.rules.itk3 ? itk3Coding(codes.itk3 ?? '20009') : spine(codes.spine ?? 'INVALID_RESOURCE');
    this.all.push({ issue: { ...issue, coding: [code, ...(issue.coding ?? [])] }, status: codes.status });
  }
}
