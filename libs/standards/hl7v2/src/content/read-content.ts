import { isAscii } from 'node:buffer';
import { OutcomeError } from '@gpdocs/fhir';
import { checkAttachment, type LetterAttachment, toAttachment } from '@gpdocs/ingestion';
import type { Context } from '../read/context';
import type { Segment } from '../syntax/segment';
import { decodeFile } from './decode-file';
import { findFiles, type Pieces } from './encapsulated';
import { isDeleted, isProse, writeReport } from './text-report';

/** Beside a file, observations of other types are as a rule the sender's own references and switches. */
const READABLE = ['TX', 'FT', 'NM', 'SN'];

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

export async function readFile(pieces: Pieces, { findings, files }: Context): Promise<LetterAttachment> {
  const file = await decodeFile(pieces);
  files.push(file);
  return checkAttachment(file, findings);
}

/** A deleted file is not delivered, but stays in the original and so must be scanned. A broken one is no file. */
export async function passOver(pieces: Pieces, { files }: Context): Promise<void> {
  try {
    files.push(await decodeFile(pieces));
  } catch (error) {
    if (!(error instanceof OutcomeError)) throw error;
  }
}

export async function readText(segments: Segment[]): Promise<LetterAttachment> {
  const path = segments.find(({ name }) => name === 'OBX')?.place(5) ?? 'OBX-5';
  return textAttachment(await writeReport(segments), path);
}

export function textAttachment(text: string, path: string): Promise<LetterAttachment> {
  const bytes = Buffer.from(text);
  return toAttachment({ bytes, path, contentType: isAscii(bytes) ? 'text/plain' : 'text/plain; charset=utf-8' });
}

export function refuseEmpty(segments: Segment[], { findings }: Context): void {
  const link = segments.find((segment) => segment.name === 'OBX' && segment.code(2) === 'RP');
  const cause = link ? 'The letter is only a link, and links are never followed.' : 'The message holds no letter.';
  const cure = 'Send the file as encapsulated data (ED), or the text as TX or FT.';
  findings.refuse(`${cause} ${cure}`, link?.place(5) ?? 'OBX-5', { code: 'required' });
}
