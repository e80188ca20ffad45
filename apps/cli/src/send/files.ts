import { open, readdir, realpath, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { isMeantAsHl7v2 } from '@gpdocs/hl7v2';
import { WrongCall } from '../wrong-call';
import type { SendOptions } from './options';
import { HEAD_BYTES, isMeantAsFhir } from './wrap-file';

const ALWAYS_SENT = /\.(json|xml|hl7|pdf)$/i;
/** These may be letters, but are as often notes or pictures that lie beside them. */
const SENT_IF_ASKED = /\.(docx?|rtf|html?|txt|png|jpe?g|tiff?)$/i;

export interface Listing {
  files: string[];
  /** Found in a folder, and not to be sent. */
  skipped: { path: string; reason: string }[];
  /** How many of the files are not FHIR, and were found in folders and not named. */
  foundBare: number;
}

interface Found {
  path: string;
  isNamed: boolean;
}

/** Files as they were named, and those in folders in the order of their names. */
export async function listFiles(paths: string[], { nhsNumber, samePatient }: SendOptions): Promise<Listing> {
  const found = await findFiles(paths);
  const inFolders = found.filter(({ isNamed }) => !isNamed);
  const bare: Found[] = [];
  for (const one of inFolders) if (ALWAYS_SENT.test(one.path) && (await isBare(one.path))) bare.push(one);
  const isAsked =
    nhsNumber !== undefined && (samePatient === true || (bare.length === 0 && inFolders.length === found.length));
  const listing: Listing = { files: [], skipped: [], foundBare: bare.length };
  for (const { path, isNamed } of found) {
    const isOptional = !isNamed && SENT_IF_ASKED.test(path);
    if (isOptional && isAsked) listing.foundBare++;
    if (isNamed || ALWAYS_SENT.test(path) || (isOptional && isAsked)) listing.files.push(path);
    else
      listing.skipped.push({
        path,
        reason: isOptional ? 'it was not named, and --same-patient was not given' : 'its name is not that of a letter',
      });
  }
  if (listing.files.length === 0) {
    throw new WrongCall(
      'There is no JSON, XML, HL7 or PDF file to send. For other files, give --nhs-number and --type.',
    );
  }
  return listing;
}

/** Hidden files are passed over. */
async function findFiles(paths: string[]): Promise<Found[]> {
  const files: Found[] = [];
  const seen = new Set<string>();

  async function visit(path: string, isNamed: boolean): Promise<void> {
    const found = await stat(path).catch(() => undefined);
    if (!found && isNamed) throw new WrongCall(`${path} does not exist, or cannot be read.`);
    if (!found?.isDirectory()) return void files.push({ path, isNamed });
    // A link may lead back to a folder above it.
    const real = await realpath(path);
    if (seen.has(real)) return;
    seen.add(real);
    const names = (await readdir(path)).filter((name) => !name.startsWith('.'));
    for (const name of names.sort((a, b) => a.localeCompare(b, 'en', { numeric: true }))) {
      await visit(join(path, name), false);
    }
  }

  for (const path of paths) await visit(path, true);
  return files;
}

/** One that cannot be read is reported when its turn comes. */
async function isBare(path: string): Promise<boolean> {
  const isFile = (await stat(path).catch(() => undefined))?.isFile();
  const file = isFile ? await open(path).catch(() => undefined) : undefined;
  if (!file) return false;
  const { buffer } = await file.read(Buffer.alloc(HEAD_BYTES)).finally(() => file.close());
  return !isMeantAsFhir(buffer) && !isMeantAsHl7v2(buffer, path);
}
