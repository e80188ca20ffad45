import { Injectable } from '@nestjs/common';
import type { IssueType, SpineCode } from '@gpdocs/fhir';
import { Settings, SettingsError } from '@gpdocs/platform';

export type Action = 'flag' | 'refuse' | 'off';

/** Each check only flags a letter, unless it says `refuses` or the letter's standard does. One that is `vital` cannot be turned off. */
export const CHECKS = {
  'fhir-invalid': { code: 'invalid', status: 400, vital: true },
  'nhs-number-missing': { code: 'required', spine: 'INVALID_NHS_NUMBER', refuses: true, vital: true },
  'nhs-number-invalid': { code: 'value', spine: 'INVALID_NHS_NUMBER' },
  'nhs-number-unverified': { code: 'business-rule', spine: 'INVALID_NHS_NUMBER' },
  'content-mismatch': { code: 'value' },
  'recipient-mismatch': { code: 'not-found' },
  'not-final': { code: 'business-rule' },
  restricted: { code: 'business-rule' },
  'possible-duplicate': { code: 'duplicate', spine: 'DUPLICATE_REJECTED' },
  'replaces-unknown': { code: 'not-found' },
  'birth-date-implausible': { code: 'value' },
  'attachment-unusual': { code: 'not-supported' },
  'attachment-unreadable': { code: 'value' },
  'other-patient-in-text': { code: 'conflict' },
  redirected: { code: 'business-rule', vital: true },
  undeliverable: { code: 'business-rule', refuses: true, vital: true },
  'patient-not-found': { code: 'not-found', spine: 'INVALID_NHS_NUMBER' },
  'patient-mismatch': { code: 'conflict', spine: 'INVALID_NHS_NUMBER' },
  'patient-name-differs': { code: 'conflict' },
  'nhs-number-superseded': { code: 'business-rule', spine: 'INVALID_NHS_NUMBER' },
  'patient-deceased': { code: 'business-rule' },
  'patient-not-registered': { code: 'business-rule' },
  'patient-unchecked': { code: 'incomplete' },
} satisfies Record<string, Codes & { code: IssueType; refuses?: true; vital?: true }>;

export type CheckName = keyof typeof CHECKS;

/** The kinds of fault that a standard may have a code of its own for. */
export type Cause =
  | CheckName
  | 'unreadable'
  | 'envelope'
  | 'too-large'
  | 'executable'
  | 'unsupported-type'
  | 'malware'
  | 'unroutable'
  | 'replacement'
  | 'repeated-message'
  | 'repeated-document';

/** How a refusal is coded. */
export interface Codes {
  code?: IssueType;
  spine?: SpineCode;
  /** A standard may give one of its own codes here. */
  cause?: Cause | `${number}`;
  /** 400 for what breaks the standard itself. 422 unless given. */
  status?: 400;
}

/** The table above, with GPDOCS_CHECKS laid over it. */
@Injectable()
export class CheckPolicy {
  private readonly overrides = new Map<string, Action>();

  constructor({ env }: Settings) {
    const faults: string[] = [];
    for (const pair of env.GPDOCS_CHECKS.split(',').filter((part) => part.trim() !== '')) {
      const [name = '', action, ...rest] = pair.split('=').map((part) => part.trim().toLowerCase());
      if (!Object.hasOwn(CHECKS, name)) {
        faults.push(`GPDOCS_CHECKS names "${name}", which is none of ${Object.keys(CHECKS).join(', ')}`);
      } else if ((action !== 'flag' && action !== 'refuse' && action !== 'off') || rest.length > 0) {
        faults.push(`GPDOCS_CHECKS must set ${name} to flag or refuse, or turn it off`);
      } else if (action === 'off' && 'vital' in CHECKS[name as CheckName]) {
        faults.push(`GPDOCS_CHECKS cannot turn ${name} off: set it to flag or refuse`);
      } else {
        this.overrides.set(name, action);
      }
    }
    if (faults.length > 0) throw new SettingsError(faults);
  }

  action(name: CheckName, refuses: CheckName[]): Action {
    return this.overrides.get(name) ?? ('refuses' in CHECKS[name] || refuses.includes(name) ? 'refuse' : 'flag');
  }
}
