import { type Document, isRestricted, isWaiting, type QueueCount, senderName } from '@gpdocs/inbox';
import { words } from '../page/formats';
import { inboxPath, letterPath, type Parameters, withQuery } from '../page/paths';
import { deliveryTrouble, distinctFlags, flagWords, STATUS_TAGS } from '../page/wording';
import { searchModel } from './search-form';
import { LIST_TITLES, ONLY, type Selection } from './selection';

/** These keep their places, empty or not, so that the hand learns them. A practice's own queues follow. */
export const USUAL_QUEUES = ['emergency', 'discharge', 'results', 'outpatient', 'consultation', 'care-plan', 'general'];

interface Listing {
  ods: string;
  selection: Selection;
  after?: string;
  overdueBefore: Date;
  documents: Document[];
  more: boolean;
  queues: QueueCount[];
  /** How many wait for this person, and whom the others wait for. */
  mine: number;
  assignees: string[];
  /** The letters that colleagues have open. */
  open: { id: string; person: string }[];
  names: Map<string, string>;
}

/** What a list and a letter's own page both say of it. */
export function letterSummary(document: Document, overdueBefore: Date): object {
  const { receivedAt, queue, forAction, details } = document;
  const waiting = isWaiting(document);
  return {
    ...{ receivedAt, queue, forAction, waiting, title: details.title, patient: details.patient },
    from: senderName(document),
    overdue: waiting && receivedAt < overdueBefore,
    status: STATUS_TAGS[document.status],
    opened: document.status === 'collected',
    urgent: document.urgent,
    isReplacement: document.replaces !== null,
    isAddendum: details.appends !== undefined,
    trouble: deliveryTrouble(document),
    flags: distinctFlags(details.flags).map(flagWords),
  };
}

export function inboxModel(listing: Listing): object {
  const { ods, selection, after, overdueBefore, documents, more, queues, mine, assignees, open } = listing;
  const nameOf = (id: string | null | undefined): string | undefined =>
    id ? (listing.names.get(id) ?? id) : undefined;
  const { filter, parameters } = selection;
  const { list, queue } = filter;
  const link = (wanted: Parameters): string => withQuery(inboxPath(ods), wanted);
  const queueLink = (name: string | undefined): object => ({
    text: name ? words(name) : 'All waiting',
    href: link({ queue: name }),
    current: list === 'waiting' && queue === name && !filter.assignees,
    ...totals(queues, name),
  });
  const names = new Set([...USUAL_QUEUES, ...queues.map((count) => count.queue).sort()]);
  const listTitle = list === 'all' ? 'Search results' : LIST_TITLES[list];
  const whose = filter.assignees && `Assigned to ${parameters.only === 'mine' ? 'me' : nameOf(parameters.assignee)}`;

  return {
    list,
    title: list === 'waiting' ? (whose ?? (queue ? `${words(queue)} queue` : listTitle)) : listTitle,
    isAssigned: whose !== undefined,
    inbox: inboxPath(ods),
    totals: totals(queues, queue),
    queues: [undefined, ...names].map(queueLink),
    people: [
      { text: 'Mine', href: link({ only: 'mine' }), current: parameters.only === 'mine', waiting: mine },
      ...assignees.map((assignee) => ({
        text: nameOf(assignee),
        href: link({ assignee }),
        current: parameters.assignee === assignee,
      })),
    ],
    start: withQuery(`${inboxPath(ods)}/next`, parameters),
    lists: (['accepted', 'rejected', 'recalled'] as const).map((name) => ({
      text: LIST_TITLES[name],
      href: link({ list: name }),
      current: list === name,
    })),
    filters: [[undefined, 'All'], ...Object.entries(ONLY)].map(([only, text]) => ({
      text,
      href: link({ ...parameters, only, ...((only === 'mine' || only === 'unassigned') && { assignee: undefined }) }),
      current: parameters.only === only,
    })),
    filtered: (parameters.only ?? parameters.assignee ?? after) !== undefined,
    search: searchModel(selection.search),
    senders: [...new Set(documents.map(senderName))].sort(),
    letters: documents.map((document) => ({
      ...letterSummary(document, overdueBefore),
      ...(isRestricted(document) && { title: 'Confidential letter' }),
      settledAt: document.history.findLast(({ event }) => event === document.status)?.at,
      assignee: nameOf(document.work.assignee),
      openBy: nameOf(open.find(({ id }) => id === document.id)?.person),
      href: withQuery(letterPath(ods, document.id), parameters),
    })),
    firstPage: after && link(parameters),
    nextPage: more && link({ ...parameters, after: documents.at(-1)?.id }),
  };
}

export function totals(
  queues: QueueCount[],
  only?: string,
): { waiting: number; overdue: number; urgent: number; oldest?: Date } {
  const counted = queues.filter(({ queue }) => only === undefined || queue === only);
  return {
    waiting: counted.reduce((sum, { waiting }) => sum + waiting, 0),
    overdue: counted.reduce((sum, { overdue }) => sum + overdue, 0),
    urgent: counted.reduce((sum, { urgent }) => sum + urgent, 0),
    oldest: counted.map(({ oldest }) => oldest).sort((a, b) => a.getTime() - b.getTime())[0],
  };
}
