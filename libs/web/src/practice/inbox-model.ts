import type { QueueCount, StoredDocument } from '@gpdocs/inbox';
import { isValidNhsNumber } from '@gpdocs/ingestion';
import { words } from '../page/formats';
import { inboxPath, letterPath, type Parameters, withQuery } from '../page/paths';
import { distinctFlags, flagWords, STATUS_TAGS } from '../page/wording';
import { LIST_TITLES, ONLY, type Selection } from './selection';

/** These keep their places, empty or not, so that the hand learns them. A practice's own queues follow. */
const USUAL_QUEUES = ['emergency', 'discharge', 'results', 'outpatient', 'consultation', 'care-plan', 'general'];

interface Listing {
  ods: string;
  selection: Selection;
  after?: string;
  overdueBefore: Date;
  documents: StoredDocument[];
  more: boolean;
  queues: QueueCount[];
}

export function isWaiting({ status }: StoredDocument): boolean {
  return status === 'new' || status === 'collected';
}

/** What a list and a letter's own page both say of it. */
export function letterSummary(document: StoredDocument, overdueBefore: Date): object {
  const { receivedAt, queue, forAction, details } = document;
  const waiting = isWaiting(document);
  return {
    ...{ receivedAt, queue, forAction, waiting, title: details.title, patient: details.patient },
    from: details.organisation.name ?? details.organisation.ods ?? document.sender,
    overdue: waiting && receivedAt < overdueBefore,
    status: STATUS_TAGS[document.status],
    opened: document.status === 'collected',
    isReplacement: document.replaces !== null,
    flags: distinctFlags(details.flags).map(flagWords),
  };
}

export function inboxModel({ ods, selection, after, overdueBefore, documents, more, queues }: Listing): object {
  const { filter, parameters } = selection;
  const { list, queue, nhsNumber } = filter;
  const link = (wanted: Parameters): string => withQuery(inboxPath(ods), wanted);
  const queueLink = (name: string | undefined): object => ({
    text: name ? words(name) : 'All waiting',
    href: link({ queue: name }),
    current: list === 'waiting' && queue === name,
    ...totals(queues, name),
  });
  const names = new Set([...USUAL_QUEUES, ...queues.map((count) => count.queue).sort()]);
  const listTitle = list === 'all' ? 'Search results' : LIST_TITLES[list];

  return {
    list,
    title: list === 'waiting' && queue ? `${words(queue)} queue` : listTitle,
    inbox: inboxPath(ods),
    totals: totals(queues, queue),
    queues: [undefined, ...names].map(queueLink),
    lists: (['accepted', 'rejected', 'recalled'] as const).map((name) => ({
      text: LIST_TITLES[name],
      href: link({ list: name }),
      current: list === name,
    })),
    filters: [[undefined, 'All'], ...Object.entries(ONLY)].map(([only, text]) => ({
      text,
      href: link({ ...parameters, only }),
      current: parameters.only === only,
    })),
    filtered: parameters.only !== undefined || after !== undefined,
    search: nhsNumber && { nhsNumber, mistyped: !isValidNhsNumber(nhsNumber) },
    letters: documents.map((document) => ({
      ...letterSummary(document, overdueBefore),
      href: withQuery(letterPath(ods, document.id), parameters),
    })),
    firstPage: after && link(parameters),
    nextPage: more && link({ ...parameters, after: documents.at(-1)?.id }),
  };
}

export function totals(queues: QueueCount[], only?: string): { waiting: number; overdue: number; oldest?: Date } {
  const counted = queues.filter(({ queue }) => only === undefined || queue === only);
  return {
    waiting: counted.reduce((sum, { waiting }) => sum + waiting, 0),
    overdue: counted.reduce((sum, { overdue }) => sum + overdue, 0),
    oldest: counted.map(({ oldest }) => oldest).sort((a, b) => a.getTime() - b.getTime())[0],
  };
}
