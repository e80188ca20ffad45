import { OutcomeError, spine, type IssueType } from '../outcome';

export const LIMITS = { depth: 128, values: 1_000_000, entries: 25_000, textMegabytes: 32 } as const;

export function unreadable(text: string, line?: number, code: IssueType = 'structure', found?: string): OutcomeError {
  const coding = [spine('MESSAGE_NOT_WELL_FORMED')];
  return new OutcomeError(400, [{ severity: 'error', code, text, expression: 'http.body', line, found, coding }]);
}

export function checkLimits(depth: number, values: number, line: number): void {
  if (depth > LIMITS.depth) {
    throw unreadable(`Elements are nested more than ${LIMITS.depth} deep, which is the limit.`, line, 'too-costly');
  }
  if (values > LIMITS.values) {
    throw unreadable(`The body holds more than ${LIMITS.values} values, which is the limit.`, line, 'too-costly');
  }
}

/** Base64 is decoded in slices, but all else becomes strings, which cost several times their size. */
export function checkTextLimit(bytes: number, line: number): void {
  if (bytes <= LIMITS.textMegabytes * 2 ** 20) return;
  const text = `Base64 apart, the body is over ${LIMITS.textMegabytes} MB, which is the limit.`;
  throw unreadable(text, line, 'too-costly');
}

export function isXmlCharacter(code: number): boolean {
  if (code < 0x20) return code === 0x09 || code === 0x0a || code === 0x0d;
  return code < 0xd800 || (code >= 0xe000 && code <= 0xfffd) || (code >= 0x10000 && code <= 0x10ffff);
}

export const NOT_XML_CHARACTER = /[^\t\n\r\u0020-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/u;

/** A character that FHIR does not allow. The code that finds it may not know the element, so that is added later. */
export class ForbiddenCharacter extends OutcomeError {
  constructor(
    private readonly code: number,
    private readonly line: number,
    path?: string,
  ) {
    const name = `U+${code.toString(16).toUpperCase().padStart(4, '0')}${code === 0 ? ' (NUL)' : ''}`;
    const text = `Remove the character ${name}${path ? ` from ${path}` : ''}: FHIR allows only characters that XML can carry.`;
    super(
      400,
      unreadable(text, line).issues.map((issue) => ({ ...issue, expression: path || issue.expression })),
    );
  }

  /** Any other error comes back as it is. */
  static locate(error: unknown, path: () => string): unknown {
    return error instanceof ForbiddenCharacter ? new ForbiddenCharacter(error.code, error.line, path()) : error;
  }
}

/** A name that the sender chose, fit to stand in a sentence or a path. */
export function safeName(name: string): string {
  return /^[A-Za-z_][\w.:-]{0,63}$/.test(name) ? name : '(unnamed)';
}

/** A sender's value, short enough for `Issue.found`. */
export function excerpt(value: string): string {
  return value.length <= 80 ? value : `${value.slice(0, 80).replace(/[\uD800-\uDBFF]$/, '')}…`;
}
