import type { Standard } from '@gpdocs/classification';
import type { IssueType, SpineCode } from '@gpdocs/fhir';
import { SettingsError } from '@gpdocs/platform';
import type { Itk3Code } from '../itk3/response-codes';

export type Action = 'flag' | 'refuse';

/** What a failed check does, and the codes under which it refuses. */
interface Check {
  r4: Action;
  stu3: Action;
  v2?: Action;
  code: IssueType;
  spine?: SpineCode;
  itk3?: Itk3Code;
}

// Refuse while the sender is on the line to mend it; flag where a refusal could go unread.
export const CHECKS = {
  'fhir-invalid': { r4: 'refuse', stu3: 'flag', code: 'invalid' },
  'nhs-number-missing': { r4: 'refuse', stu3: 'refuse', code: 'required', spine: 'INVALID_NHS_NUMBER' },
  'nhs-number-invalid': { r4: 'refuse', stu3: 'flag', code: 'value', spine: 'INVALID_NHS_NUMBER' },
  'nhs-number-unverified': { r4: 'flag', stu3: 'flag', code: 'business-rule', spine: 'INVALID_NHS_NUMBER' },
  'content-mismatch': { r4: 'flag', stu3: 'flag', code: 'value' },
  'recipient-mismatch': { r4: 'flag', stu3: 'flag', code: 'not-found', itk3: '20010' },
  'not-final': { r4: 'flag', stu3: 'flag', code: 'business-rule' },
  restricted: { r4: 'flag', stu3: 'flag', v2: 'refuse', code: 'business-rule' },
  'possible-duplicate': { r4: 'flag', stu3: 'flag', code: 'duplicate', spine: 'DUPLICATE_REJECTED', itk3: '20008' },
  'replaces-unknown': { r4: 'flag', stu3: 'flag', code: 'not-found', itk3: '20014' },
} satisfies Record<string, Check>;

export type CheckName = keyof typeof CHECKS;

export function checkNamed(name: CheckName): Check {
  return CHECKS[name];
}

/** The table above, with GPDOCS_CHECKS laid over it. */
export class CheckPolicy {
  private readonly overrides = new Map<string, Action>();

  constructor(setting: string) {
    const faults: string[] = [];
    for (const pair of setting.split(',').filter((part) => part.trim() !== '')) {
      const [name = '', action, ...rest] = pair.split('=').map((part) => part.trim().toLowerCase());
      if (!Object.hasOwn(CHECKS, name)) {
        faults.push(`GPDOCS_CHECKS names "${name}", which is none of ${Object.keys(CHECKS).join(', ')}`);
      } else if ((action !== 'flag' && action !== 'refuse') || rest.length > 0) {
        faults.push(`GPDOCS_CHECKS must set ${name} to flag or refuse`);
      } else {
        this.overrides.set(name, action);
      }
    }
    if (faults.length > 0) throw new SettingsError(faults);
  }

  action(name: CheckName, standard: Standard): Action {
    const { r4, stu3, v2 } = checkNamed(name);
    const usual = standard === 'r4' ? r4 : standard === 'send-document-v2' ? (v2 ?? stu3) : stu3;
    return this.overrides.get(name) ?? usual;
  }
}
