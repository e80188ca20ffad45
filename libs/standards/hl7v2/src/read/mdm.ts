import type { Identifier } from '@gpdocs/inbox';
import type { Letter } from '@gpdocs/ingestion';
import {
  type Content,
  findContent,
  passOver,
  readAttachments,
  refuseEmpty,
  warnOfUndelivered,
} from '../content/read-content';
import { fault } from '../faults';
import type { Segment } from '../syntax/segment';
import type { Context } from './context';
import { asVersion, type Description, identifierAt, toLetter, toWithdrawal } from './letter';
import { firstPerson } from './parties';
import type { Subject } from './patient';
import { DISCHARGE_SUMMARY, typesOf } from './types';

/** T03 is a notice, and is taken only when it cancels. */
export const MDM_EVENTS = ['T02', 'T03', 'T04', 'T06', 'T08', 'T10', 'T11'];

/** Dictated, documented, in progress, incomplete and pre-authenticated. */
const UNSIGNED = ['DI', 'DO', 'IP', 'IN', 'PA'];

export function noticeFault(): Error {
  const text = 'This event is a notice with no letter in it. Send T02, T04, T06, T08 or T10, which carry one, or T11.';
  return fault('not-supported', text, 'MSH-9', '201');
}

/** A document message. All its files and text belong to the one letter that TXA describes. */
export async function readMdm(event: string, subject: Subject, outer: Context): Promise<Letter[]> {
  const { message } = outer;
  const [txa, another] = message.all('TXA');
  if (!txa) throw fault('structure', 'The message has no TXA segment. Add one that describes the letter.', 'TXA');
  if (another)
    throw fault('structure', 'The message describes more than one letter. Send each on its own.', another.place());
  const id = identifierAt(txa, 12);
  if (!id) throw fault('required', 'The letter has no id. Give each letter one of its own.', 'TXA-12');

  const context = { ...outer, findings: outer.findings.about('TXA-12') };
  const start = message.segments.findIndex(({ name }) => name === 'OBX');
  const body = start < 0 ? [] : message.segments.slice(start).filter(({ name }) => name !== 'OBR');
  const content = findContent(body, false);
  const described = describe(txa, id, content, context);
  if (event === 'T11' || txa.code(17) === 'CA' || txa.code(19) === 'CA' || content.isDeleted) {
    for (const file of content.files) await passOver(file, context);
    return [await toWithdrawal(described, subject, context)];
  }
  if (event === 'T03') throw noticeFault();

  const attachments = await readAttachments(content, context);
  if (attachments.length === 0) refuseEmpty(body, context);
  else warnOfUndelivered(body, content.text !== undefined, context);
  if (txa.code(19) === 'OB')
    context.findings.check('not-final', 'The sender has marked this letter as obsolete.', 'TXA-19');
  const letter = toLetter({ ...described, attachments }, subject, context);
  if (event === 'T02') return [letter];
  // Where the first event was only a notice, a change of status is the first to bring content.
  if (event === 'T04') return [asVersion(letter, id, 'if-held', context)];
  if (event === 'T08') return [asVersion(letter, id, 'always', context)];

  const parent = identifierAt(txa, 13);
  if (!parent) {
    const text = `The message does not say which letter it ${event === 'T06' ? 'adds to' : 'replaces'}. Give that letter's TXA-12.`;
    context.findings.refuse(text, 'TXA-13', { code: 'required' });
  }
  const relatesToPath = 'TXA-13';
  if (event === 'T06') return [{ ...letter, appends: parent, relatesToPath }];
  return [
    parent?.value === id.value
      ? asVersion(letter, id, 'always', context)
      : { ...letter, replaces: parent, relatesToPath },
  ];
}

function describe(txa: Segment, id: Identifier, { files, text }: Content, { message, settings }: Context): Description {
  const obr = message.first('OBR');
  const obx = files[0]?.[0].obx ?? text?.find(({ name }) => name === 'OBX');
  const fields = [txa.first(2), obr?.first(4), obx?.first(3)].filter((field) => field !== undefined);
  const types = typesOf(fields, settings, txa.code(2) === 'DS' ? DISCHARGE_SUMMARY : undefined);
  const named = types[0] === DISCHARGE_SUMMARY ? DISCHARGE_SUMMARY.display : undefined;
  return {
    path: 'TXA-12',
    id,
    titles: [txa.get(25), txa.get(2, 2), named, obr?.get(4, 2), files[0]?.[0].obx.get(3, 2)],
    dates: [
      [txa, 6],
      [txa, 4],
      [txa, 7],
    ],
    types,
    author: firstPerson([
      [txa, 9],
      [txa, 5],
      [txa, 22],
      [txa, 10],
    ]),
    orders: message.segments,
    attachments: [],
    draftAt: draftPlace(txa, obx),
  };
}

function draftPlace(txa: Segment, obx: Segment | undefined): string | undefined {
  if (UNSIGNED.includes(txa.code(17))) return 'TXA-17';
  if (txa.code(19) === 'UN') return 'TXA-19';
  return obx?.code(11) === 'P' ? obx.place(11) : undefined;
}
