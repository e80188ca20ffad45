import { EXECUTABLE, identifyMedia, SUPPORTED_IN_WORDS } from '@gpdocs/attachments';
import {
  Base64Error,
  errorIssue,
  isError,
  type Issue,
  type IssueType,
  OutcomeError,
  parseResource,
  text,
} from '@gpdocs/fhir';
import { restrictionOf, type Upload } from '@gpdocs/fhir-letters';
import { formatOf, parseMediaType, unsupportedMedia } from '@gpdocs/http';
import { advice } from '@gpdocs/ingestion';
import type { Validator } from '@gpdocs/validation';

type File = Omit<Upload, 'id'>;

/** The file in a create of a Binary: the body itself, unless that is a Binary resource. */
export async function readBinaryBody(
  body: Buffer,
  header: string | undefined,
  validator: Validator,
): Promise<File & { issues: Issue[] }> {
  if (!header?.trim())
    throw unsupportedMedia("Send Content-Type: the file's own type, or FHIR's for a Binary resource.");
  const resource = await fromResource(body, header, validator);
  const { bytes, contentType: declared, restriction }: File = resource ?? { bytes: body, contentType: header };
  const { contentType, verdict, declared: claimed } = identifyMedia(declared, bytes);
  const where = resource ? 'Binary.contentType' : 'http.Content-Type';
  if (bytes.length === 0)
    throw refusal('required', 'The Binary has no content.', resource ? 'Binary.data' : 'http.body');
  if (verdict === 'not-approved') throw refusal(EXECUTABLE.code, EXECUTABLE.text, where);
  // A false claim is kept, for the letter that points at the file to be flagged.
  if (verdict === 'mismatch') return { bytes, contentType: claimed ?? contentType, restriction, issues: [] };
  const caution = `The file is ${contentType}. It can only go beside a letter that is ${SUPPORTED_IN_WORDS}.`;
  return { bytes, contentType, restriction, issues: verdict === 'unsupported' ? [advice(caution, where)] : [] };
}

async function fromResource(body: Buffer, header: string, validator: Validator): Promise<File | undefined> {
  const { type, parameters } = parseMediaType(header);
  const format = formatOf(type);
  if (!format) return undefined;
  const options = { version: 'R4', format, charset: parameters.get('charset') } as const;
  // Plain XML, such as a CDA document, need not be FHIR.
  const parsed = await parseResource(body, options).catch((error: unknown) => {
    const claimsFhir = type.includes('fhir') || body.subarray(0, 512).includes('Binary');
    if (claimsFhir || !(error instanceof OutcomeError)) throw error;
  });
  if (parsed?.resource.resourceType !== 'Binary') return undefined;

  const issues = await validator.validate(parsed);
  if (issues.some(isError)) throw new OutcomeError(400, issues.map(withSpineCode));
  try {
    const bytes = await parsed.decodeBase64(text(parsed.resource, 'data') ?? '');
    return {
      bytes,
      contentType: text(parsed.resource, 'contentType') ?? '',
      restriction: restrictionOf(parsed.resource),
    };
  } catch (error) {
    throw error instanceof Base64Error ? refusal('value', error.message, 'Binary.data', 400) : error;
  }
}

function withSpineCode(issue: Issue): Issue {
  return isError(issue) ? { ...errorIssue(issue.code, 'INVALID_RESOURCE', issue.text, 'Binary'), ...issue } : issue;
}

function refusal(code: IssueType, sentence: string, expression: string, status = 422): OutcomeError {
  return new OutcomeError(status, [errorIssue(code, 'INVALID_RESOURCE', sentence, expression)]);
}
