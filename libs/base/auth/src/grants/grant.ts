import { errorIssue, type Issue, OutcomeError } from '@gpdocs/fhir';
import { isCallerId, SCOPES } from '../caller';
import { grants } from '../tokens';

/** What a client, or the person with this `sub`, may do. */
export interface Grant {
  subject: string;
  scopes: string[];
  /** Practices, in upper case. */
  ods: string[];
  /** The client that a person acts for on the pages. */
  sender: string | null;
  /** For operators to know the subject by. */
  name: string | null;
}

export type GrantRequest = Pick<Grant, 'subject' | 'scopes'> & {
  [Field in 'ods' | 'sender' | 'name']?: Grant[Field] | null;
};

const ID = 'must be 1 to 255 characters, with no control characters and no space at either end, and not start mesh:';

/** Throws a 400 that lists every fault, as a misspelt right would otherwise show only when someone is refused. */
export function toGrant({ subject, scopes, ods, sender = null, name = null }: GrantRequest): Grant {
  const faults: Issue[] = [];
  const check = (holds: boolean, text: string, expression: string): void => {
    if (!holds) faults.push(errorIssue('invalid', 'INVALID_PARAMETER', text, expression));
  };
  const words = (text: string): string[] => text.trim().split(/\s+/);
  check(isId(subject), `The subject ${ID}.`, 'http.url');
  check(sender === null || isId(sender), `The sender ${ID}.`, 'sender');
  for (const [n, scope] of scopes.entries()) {
    const text = `Scope ${n + 1} gives no right here. Use ${Object.values(SCOPES).join(', ')}.`;
    check(words(scope).every(isKnownScope), text, `scopes[${n}]`);
  }
  const codes = (ods ?? []).map((code) => code.trim().toUpperCase());
  for (const [n, code] of codes.entries()) {
    check(
      isId(code) && !/[,*]/.test(code),
      `Practice ${n + 1} must be one code, with no comma or wildcard.`,
      `ods[${n}]`,
    );
  }
  if (faults.length > 0) throw new OutcomeError(400, faults);
  return { subject, scopes: [...new Set(scopes.flatMap(words))], ods: [...new Set(codes)], sender, name };
}

function isId(id: string): boolean {
  return isCallerId(id) && id === id.trim() && !/[\p{Cc}\p{Surrogate}]/u.test(id);
}

function isKnownScope(scope: string): boolean {
  return scope === SCOPES.admin || (['c', 'r', 'u', 's'] as const).some((right) => grants([scope], right));
}
