import type { Identifier } from '@gpdocs/inbox';
import type { Letter } from '@gpdocs/ingestion';
import type { Pieces } from '../content/encapsulated';
import {
  type Content,
  findContent,
  isUnusual,
  linkIn,
  passOver,
  readAttachments,
  refuseEmpty,
  warnOfUndelivered,
} from '../content/read-content';
import { isDeleted } from '../content/text-report';
import { fault, LIMITS, overLimit } from '../faults';
import type { Segment } from '../syntax/segment';
import type { Context } from './context';
import { asVersion, type Description, identifierAt, toLetter, toWithdrawal } from './letter';
import { firstPerson } from './parties';
import type { Subject } from './patient';
import { typesOf } from './types';

/** Preliminary, unverified, partial and still in progress. */
const UNFINISHED = ['P', 'R', 'A', 'S', 'I', 'O'];

/** The orders that share one OBR-3. */
interface Report {
  id: Identifier;
  obr: Segment;
  segments: Segment[];
}

/** One document of a report: a file, the text, or the first file with the text beside it. */
interface Part {
  id: Identifier;
  /** Its name among several, by which it is found even if it first came alone. */
  longId?: Identifier;
  path: string;
  file?: Pieces;
  text?: Segment[];
  /** The report's files that could not be letters of their own. */
  extras?: Pieces[];
  isCancelled: boolean;
}

/** A results message. Each file is a letter, and so is each report that has only text. */
export async function readOru(subject: Subject, context: Context): Promise<Letter[]> {
  const letters: Letter[] = [];
  const empty: Report[] = [];
  for (const report of reportsOf(context)) {
    const parts = await partsOf(report);
    if (parts.length === 0) empty.push(report);
    const hasText = parts.some(({ text }) => text);
    if (parts.some(({ isCancelled }) => !isCancelled)) warnOfUndelivered(report.segments, hasText, context);
    if (letters.length + parts.length > LIMITS.reports) throw overLimit(LIMITS.reports, 'letters', report.obr.place());
    for (const part of parts) {
      letters.push(await readPart(report, part, subject, { ...context, findings: context.findings.about(part.path) }));
    }
  }
  for (const { obr, segments } of empty) {
    // An order that is still waiting for its results is no letter, but one that is only a link is a letter missed.
    if (letters.length === 0 || linkIn(segments)) refuseEmpty(segments, context);
    else context.findings.warn('This order has no results, so nothing was stored for it.', obr.place());
  }
  return letters;
}

function reportsOf({ message }: Context): Report[] {
  const reports = new Map<string, Report>();
  let [report, orc]: [Report?, Segment?] = [];
  for (const segment of message.segments) {
    if (segment.name === 'ORC') {
      orc = segment;
    } else if (segment.name === 'OBR') {
      const id = identifierAt(segment, 3) ?? identifierAt(orc, 3);
      if (!id) throw fault('required', 'The report has no id. Give its filler order number.', segment.place(3));
      const key = JSON.stringify(id);
      reports.set(key, (report = reports.get(key) ?? { id, obr: segment, segments: [] }));
      if (reports.size > LIMITS.reports) throw overLimit(LIMITS.reports, 'reports', segment.place());
      report.segments.push(segment, ...(orc ? [orc] : []));
      orc = undefined;
    } else if (report) {
      report.segments.push(segment);
    } else if (segment.name === 'OBX') {
      throw fault(
        'structure',
        'An observation comes before any OBR. Put it after the OBR that it belongs to.',
        segment.place(),
      );
    }
  }
  if (!report) throw fault('structure', 'The message has no OBR segment. Add one that describes the report.', 'OBR');
  return [...reports.values()];
}

/** A logo or a data file goes with the report's first letter. */
async function partsOf(report: Report): Promise<Part[]> {
  const content = findContent(report.segments, true);
  const extras: Pieces[] = [];
  for (const file of content.files) if (await isUnusual(file)) extras.push(file);
  const files = content.files.filter((file) => !extras.includes(file));
  if (files.length === 0 && !content.text) return divide(report, content);
  const parts = divide(report, { ...content, files });
  const first = parts.find(({ isCancelled }) => !isCancelled) ?? parts[0];
  return parts.map((part) => (part === first ? { ...part, extras } : part));
}

function divide({ id, obr, segments }: Report, content: Content): Part[] {
  const { files, text } = content;
  const isCancelled = content.isDeleted || segments.every((one) => one.name !== 'OBR' || one.code(25) === 'X');
  if (files.length === 0) return text || isCancelled ? [{ id, path: obr.place(3), text, isCancelled }] : [];

  const seen = new Map<string, number>();
  const beside = files.find(([{ obx }]) => !isDeleted(obx));
  const parts = files.map((file): Part => {
    const [{ obx }] = file;
    const name = [id.value, obx.get(3), obx.get(4)].join('/');
    const count = (seen.get(name) ?? 0) + 1;
    seen.set(name, count);
    const longId = { ...id, value: count > 1 ? `${name}/${count}` : name };
    const names = files.length > 1 ? { id: longId, path: obx.place(3) } : { id, path: obr.place(3) };
    return {
      ...names,
      longId,
      file,
      text: file === beside ? text : undefined,
      isCancelled: isCancelled || isDeleted(obx),
    };
  });
  // The text stands, though every file has been deleted.
  if (beside || isCancelled || !text) return parts;
  return [...(files.length > 1 ? parts : []), { id, path: obr.place(3), text, isCancelled }];
}

async function readPart(report: Report, part: Part, subject: Subject, context: Context): Promise<Letter> {
  const { id, file, text, extras = [] } = part;
  const files = file ? [file, ...extras] : extras;
  const described = describe(report, part, context);
  if (part.isCancelled) {
    for (const one of files) await passOver(one, context);
    return toWithdrawal(described, subject, context);
  }
  const attachments = await readAttachments({ files, text }, context);
  const letter: Letter = { ...toLetter({ ...described, attachments }, subject, context), defaultQueue: 'results' };

  if (statusPlace(report, part, ['C'])) return asVersion(letter, id, 'always', context);
  // A report comes under one id at each stage, and each stage takes the place of an unfinished one before it.
  return described.draftAt
    ? asVersion(letter, id, 'if-draft', context)
    : { ...letter, replaces: id, revises: 'if-draft' };
}

function describe(report: Report, part: Part, { settings }: Context): Description {
  const { obr, segments } = report;
  const obx = part.file?.[0].obx;
  const first = obx ?? segments.find(({ name }) => name === 'OBX');
  // In a text report, OBX-3 names one line or one result, and so counts for less than OBR-4.
  const fields = [obx?.first(3), obr.first(4), obx ? undefined : first?.first(3)].filter(
    (field) => field !== undefined,
  );
  return {
    path: part.path,
    id: part.id,
    otherId: part.id === report.id ? part.longId : report.id,
    titles: part.id === report.id ? [obr.get(4, 2), obx?.get(3, 2)] : [obx?.get(3, 2), obr.get(4, 2)],
    dates: [
      [obr, 22],
      [obr, 7],
    ],
    types: typesOf(fields, settings),
    author: firstPerson([
      [obr, 32],
      [first, 16],
    ]),
    orders: segments,
    attachments: [],
    draftAt: statusPlace(report, part, UNFINISHED),
  };
}

/** Where one of these statuses stands, if the part has any. */
function statusPlace({ segments }: Report, { file, text = [] }: Part, statuses: string[]): string | undefined {
  const obr = segments.find((one) => one.name === 'OBR' && statuses.includes(one.code(25)));
  // In OBX-11, A is amended and O is an order's detail: neither is unfinished.
  const own = statuses.filter((status) => status !== 'A' && status !== 'O');
  const observations = [...(file ? [file[0].obx] : []), ...text.filter(({ name }) => name === 'OBX')];
  return obr?.place(25) ?? observations.find((obx) => own.includes(obx.code(11)))?.place(11);
}
