import { isAscii } from 'node:buffer';
import { identifyMedia } from '@gpdocs/attachments';
import { OutcomeError } from '@gpdocs/fhir';
import { checkAttachment, type DeclaredFile, type LetterAttachment, toAttachment } from '@gpdocs/ingestion';
import type { Context } from '../read/context';
import type { Segment } from '../syntax/segment';
import { decodeFile } from './decode-file';
import { findFiles, type Pieces } from './encapsulated';
import { isDeleted, isProse, writeReport } from './text-report';

/** Beside a file, observations of other types are as a rule the sender's own references and switches. */
const READABLE = ['TX', 'FT', 'NM', 'SN'];

const LINK_NOT_FOLLOWED =
  'Links are never followed, so what this one leads to is not delivered. Send it as encapsulated data (ED).';
const COMMENT_NOT_SHOWN =
  'The practice is shown the file, and not the comments beside it. Send any that it should read as text (TX or FT).';

/** What the OBX and NTE segments of one report hold. */
export interface Content {
  files: Pieces[];
  /** The segments that make a text report, if there is one. */
  text?: Segment[];
  /** Every observation has been deleted. */
  isDeleted: boolean;
}

/** `takesResults` lets results with no prose among them make a report. */
export function findContent(segments: Segment[], takesResults: boolean): Content {
  const observations = segments.filter(({ name }) => name === 'OBX');
  const { files, others } = findFiles(observations);
  const counts = (obx: Segment): boolean => {
    if (obx.code(2) === 'RP' || !/[^\s"~^]/.test(obx.raw(5).toString('latin1', 0, 4096))) return false;
    return files.length > 0 ? READABLE.includes(obx.code(2)) : takesResults || isProse(obx);
  };
  const written = [...others].filter(counts);
  const all = [...written, ...files.map(([{ obx }]) => obx)];
  const text = segments.filter((segment) => ['OBR', 'NTE'].includes(segment.name) || others.has(segment));
  const deciding = all.length > 0 ? all : observations;
  return {
    files,
    text: written.length > 0 ? text : undefined,
    isDeleted: deciding.length > 0 && deciding.every(isDeleted),
  };
}

const decodings = new WeakMap<Pieces, Promise<DeclaredFile>>();

function decodeOnce(pieces: Pieces): Promise<DeclaredFile> {
  const file = decodings.get(pieces) ?? decodeFile(pieces);
  decodings.set(pieces, file);
  return file;
}

/** A broken file is no file, where it is not to be delivered. */
async function decodeIfWhole(pieces: Pieces): Promise<DeclaredFile | undefined> {
  try {
    return await decodeOnce(pieces);
  } catch (error) {
    if (!(error instanceof OutcomeError)) throw error;
    return undefined;
  }
}

/** Whether a file is of a type that we do not show, such as a logo, and so could not be a letter on its own. */
export async function isUnusual(pieces: Pieces): Promise<boolean> {
  const file = await decodeIfWhole(pieces);
  return file !== undefined && identifyMedia(file.contentType, file.bytes).verdict === 'unsupported';
}

/** The files, and then the text. */
export async function readAttachments(
  { files, text }: Pick<Content, 'files' | 'text'>,
  context: Context,
): Promise<LetterAttachment[]> {
  const attachments: LetterAttachment[] = [];
  for (const pieces of files) {
    if (isDeleted(pieces[0].obx)) {
      await passOver(pieces, context);
    } else {
      const file = await decodeOnce(pieces);
      context.files.push(file);
      attachments.push(await checkAttachment(file, context.findings));
    }
  }
  return text ? [...attachments, await readText(text)] : attachments;
}

/** A deleted file is not delivered, but stays in the original and so must be scanned. */
export async function passOver(pieces: Pieces, { files }: Context): Promise<void> {
  const file = await decodeIfWhole(pieces);
  if (file) files.push(file);
}

async function readText(segments: Segment[]): Promise<LetterAttachment> {
  const path = segments.find(({ name }) => name === 'OBX')?.place(5) ?? 'OBX-5';
  const report = await writeReport(segments);
  // Word processors' letters often come as lines of RTF, which nobody could read as plain text.
  if (report.startsWith('{\\rtf'))
    return toAttachment({ bytes: Buffer.from(report), path, contentType: 'application/rtf' });
  return textAttachment(report, path);
}

export function textAttachment(text: string, path: string): Promise<LetterAttachment> {
  const bytes = Buffer.from(text);
  return toAttachment({ bytes, path, contentType: isAscii(bytes) ? 'text/plain' : 'text/plain; charset=utf-8' });
}

export function linkIn(segments: Segment[]): Segment | undefined {
  return segments.find((segment) => segment.name === 'OBX' && segment.code(2) === 'RP');
}

/** The sender may take what a link leads to, or a comment that joins no text report, for a part of the letter. */
export function warnOfUndelivered(segments: Segment[], hasText: boolean, { findings }: Context): void {
  const link = linkIn(segments);
  if (link) findings.warn(LINK_NOT_FOLLOWED, link.place(5));
  const comment = hasText ? undefined : segments.find((one) => one.name === 'NTE' && one.raw(3).length > 0);
  if (comment) findings.warn(COMMENT_NOT_SHOWN, comment.place(3));
}

export function refuseEmpty(segments: Segment[], { findings }: Context): void {
  const link = linkIn(segments);
  const cause = link ? 'The letter is only a link, and links are never followed.' : 'The message holds no letter.';
  const cure = 'Send the file as encapsulated data (ED), or the text as TX or FT.';
  findings.refuse(`${cause} ${cure}`, link?.place(5) ?? 'OBX-5', { code: 'required' });
}
