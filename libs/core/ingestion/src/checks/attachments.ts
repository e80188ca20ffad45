import { EXECUTABLE, identifyMedia, type SentFile, SUPPORTED_IN_WORDS } from '@gpdocs/attachments';
import { digest } from '@gpdocs/platform';
import type { Letter, LetterAttachment } from '../letter';
import type { Findings } from './findings';

// Several documents may point at one file.
const hashed = new WeakMap<Buffer, Pick<LetterAttachment, 'sha256' | 'sha1'>>();

/** A file as its sender described it. */
export interface DeclaredFile extends SentFile {
  contentType: string | undefined;
  title?: string;
}

export async function toAttachment(file: DeclaredFile & { contentType: string }): Promise<LetterAttachment> {
  const { bytes, contentType, path, title = null } = file;
  const hashes = hashed.get(bytes) ?? { sha256: await digest('sha256', bytes), sha1: await digest('sha1', bytes) };
  hashed.set(bytes, hashes);
  return { bytes, contentType, path, title, ...hashes };
}

/** Holds bytes against the type that they claim. One that we do not show is judged with its letter, in `checkLetters`. */
export async function checkAttachment(file: DeclaredFile, findings: Findings): Promise<LetterAttachment> {
  const { contentType, verdict, declared, detected } = identifyMedia(file.contentType, file.bytes);
  const expression = `${file.path}.contentType`;
  if (verdict === 'not-approved') {
    findings.refuse(EXECUTABLE.text, expression, EXECUTABLE);
  } else if (verdict === 'mismatch') {
    const seen = detected ? `: it looks like ${detected}` : '';
    findings.check('content-mismatch', `An attachment is declared as ${declared}, but is not${seen}.`, expression);
  }
  const attachment = await toAttachment({ ...file, contentType });
  return verdict === 'unsupported' ? { ...attachment, unusual: declared ?? 'no media type' } : attachment;
}

/** A letter needs one attachment that we show, and that is made its main one. Any others are kept for download. */
export function checkUnusual({ attachments }: Letter, findings: Findings): void {
  const main = attachments.findIndex(({ unusual }) => !unusual);
  for (const { unusual, path } of attachments.filter((one) => one.unusual)) {
    if (main < 0) {
      const fault = `The file is declared as ${unusual}, and is not of a type that is taken: ${SUPPORTED_IN_WORDS}.`;
      findings.refuse(fault, `${path}.contentType`, { code: 'not-supported', cause: 'unsupported-type' });
    } else {
      const fault = `An attachment is declared as ${unusual}, which cannot be shown here. It can be downloaded.`;
      findings.check('attachment-unusual', fault, `${path}.contentType`, { cause: 'unsupported-type' });
    }
  }
  if (main > 0) attachments.unshift(...attachments.splice(main, 1));
}

export function attachmentsOf<A>(letters: { attachments: A[] }[]): A[] {
  return letters.flatMap(({ attachments }) => attachments);
}

/** Many attachments may point at one file, and so come to far more than the body. */
export function checkTotalSize(letters: Letter[], maxBodyBytes: number, findings: Findings): void {
  const limit = 2 * maxBodyBytes;
  if (attachmentsOf(letters).reduce((sum, { bytes }) => sum + bytes.length, 0) <= limit) return;
  const fault = `The attachments come to more than the limit of ${limit} bytes.`;
  findings.refuse(fault, 'http.body', { code: 'too-costly', cause: 'too-large' });
}
