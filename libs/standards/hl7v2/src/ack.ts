import { randomBytes } from 'node:crypto';
import { isError, type Issue, type IssueType, type OutcomeError } from '@gpdocs/fhir';
import { checkOf, type Receipt } from '@gpdocs/ingestion';
import { ERROR_CODES, type ErrorCode } from './faults';
import type { Hl7v2Settings } from './sender-settings';
import { escape } from './syntax/escapes';
import type { Segment } from './syntax/segment';

const MOST_ERRORS = 12;
const PLACE = /^([A-Z][A-Z\d]{2})(?:\((\d+)\))?(?:-(\d+))?(?=$|\.)/;

const CODES: Partial<Record<IssueType, ErrorCode>> = {
  structure: '100',
  required: '101',
  'code-invalid': '103',
  'not-found': '204',
  duplicate: '205',
  'business-rule': '207',
  security: '207',
  forbidden: '207',
  throttled: '207',
};

/** How a letter is corrected, by the segment that holds its id. */
const CORRECTIONS: Partial<Record<string, string>> = {
  TXA: 'Use the event T08 to edit it, or T10 to replace it.',
  OBR: 'Give the corrected report the status C, in OBR-25.',
  OBX: 'Give the corrected file the status C, in OBX-11.',
};

/** What became of a message: it is stored, its content is wrong, it is of a kind not taken, or it should come again. */
type Verdict = 'accept' | 'error' | 'reject' | 'later';

const ANSWERS: Record<'original' | 'enhanced' | 'wales', Record<Verdict, string>> = {
  original: { accept: 'AA', error: 'AE', reject: 'AR', later: 'AR' },
  enhanced: { accept: 'CA', error: 'CE', reject: 'CR', later: 'CE' },
  // Wales sends a message again after AE, and holds it for a person after AR.
  wales: { accept: 'AA', error: 'AR', reject: 'AR', later: 'AE' },
};

/** The message that is answered. There is no header if it had none that could be read. */
export interface Answered {
  header: Segment | undefined;
  settings: Hl7v2Settings;
}

export function ackOf(answered: Answered, receipt: Receipt): string {
  if (receipt.outcome === 'refused') return refusalAck(answered, receipt.refusal);
  const { id, practice, details } = receipt.submission;
  const text = `${receipt.outcome === 'repeat' ? 'Already stored' : 'Stored'} for ${practice} as submission ${id}`;
  return writeAck(answered, 'accept', text, details.issues, receipt.warnings);
}

export function refusalAck(answered: Answered, { status, issues }: OutcomeError): string {
  const isUnsupported = !answered.header || issues.some((issue) => ['200', '201', '202'].includes(codeOf(issue)));
  const verdict = status === 429 ? 'later' : isUnsupported ? 'reject' : 'error';
  return writeAck(answered, verdict, sentenceOf(issues[0]), issues);
}

function writeAck(
  { header, settings }: Answered,
  verdict: Verdict,
  text: string,
  issues: Issue[],
  warnings: Issue[] = [],
): string {
  const get = (field: number, component = 1): string => {
    try {
      return header?.get(field, component).slice(0, 200) ?? '';
    } catch {
      // It may be the very field that is being refused.
      return '';
    }
  };
  const echo = (field: number): string =>
    [1, 2, 3]
      .map((component) => escape(get(field, component)))
      .join('^')
      .replace(/\^+$/, '');

  const isEnhanced = get(15).toUpperCase() === 'AL' && get(16).toUpperCase() === 'NE';
  const answer = ANSWERS[settings.ack === 'wales' ? 'wales' : isEnhanced ? 'enhanced' : 'original'][verdict];
  const version = /^2\.\d(\.\d)?$/.test(get(12)) ? get(12) : '2.5.1';
  const now = `${new Date().toISOString().replace(/\D/g, '').slice(0, 14)}+0000`;
  const route = [echo(5) || 'gpdocs', echo(6), echo(3), echo(4)];
  const control = [
    `ACK^${escape(get(9, 2))}^ACK`,
    randomBytes(10).toString('hex'),
    /^[PTD]$/.test(get(11)) ? get(11) : 'P',
  ];
  const msh = ['MSH', '^~\\&', ...route, now, '', ...control, version].join('|');
  const severityOf = (issue: Issue): string =>
    isError(issue) ? 'E' : checkOf(issue) || warnings.includes(issue) ? 'W' : 'I';
  const rest = [
    ['MSA', answer, echo(10), escape(text)].join('|'),
    ...issues.slice(0, MOST_ERRORS).map((issue) => errorSegment(issue, severityOf(issue), version)),
  ].join('\r');
  return `${msh}${/[^\r -~]/.test(msh + rest) ? '||||||UNICODE UTF-8' : ''}\r${rest}\r`;
}

/** Before 2.5 ERR had only its first field. The later ones are given even so, as a receiver ignores what it does not know. */
function errorSegment(issue: Issue, severity: string, version: string): string {
  const [, segment, sequence = '1', field = ''] = PLACE.exec(issue.expression ?? '') ?? [];
  const place = segment ? [segment, sequence, field] : ['', '', ''];
  const code = isError(issue) ? codeOf(issue) : '0';
  const coded = [code, ERROR_CODES[code], 'HL70357'];
  const old = version < '2.5' ? [...place, coded.join('&')].join('^') : '';
  const where = place.join('^').replace(/\^+$/, '');
  return ['ERR', old, where, coded.join('^'), severity, checkOf(issue) ?? '', '', '', escape(sentenceOf(issue))].join(
    '|',
  );
}

function codeOf({ cause = '', code }: Issue): ErrorCode {
  return Object.hasOwn(ERROR_CODES, cause) ? (cause as ErrorCode) : (CODES[code] ?? '102');
}

/** An issue's text, after the field that it is about. */
export function sentenceOf(issue: Issue | undefined): string {
  const [place, segment = ''] = PLACE.exec(issue?.expression ?? '') ?? [];
  const cure = issue?.code === 'duplicate' && isError(issue) && !checkOf(issue) && CORRECTIONS[segment];
  return [place && `${place}:`, issue?.text, cure].filter(Boolean).join(' ');
}
