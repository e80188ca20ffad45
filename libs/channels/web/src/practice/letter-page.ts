import { Injectable } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Practices, Senders } from '@gpdocs/directory';
import {
  canUndo,
  decisionOn,
  type HistoryEntry,
  Inbox,
  isRecalled,
  OpenLetters,
  RecallNotices,
  type Document,
  Worklist,
} from '@gpdocs/inbox';
import { Settings } from '@gpdocs/platform';
import { field, type Fields } from '../page/fields';
import { inboxPath, letterPath, withQuery } from '../page/paths';
import { Views } from '../page/views';
import { type HistoryLine, historyLine, REASON_WORDS } from '../page/wording';
import { People } from '../sign-in/people';
import { may, type Session } from '../sign-in/session';
import { describeFile } from './attachments';
import { letterSummary } from './inbox-model';
import { Outcomes } from './outcomes';
import { overdueBefore, Selections } from './selection';
import { TeamworkModel } from './teamwork-model';
import { isCovered, readerOf, type Visit } from './visit';

const PRACTICE_EVENTS = ['collected', 'accepted', 'rejected', 'undone', 'reopened'];
const ACTIONS = ['accept', 'reject', 'check', 'undo', 'triage', 'comments', 'open'];

/** Gathers all that a letter's page shows, once the reading of it has been audited. */
@Injectable()
export class LetterPage {
  constructor(
    private readonly settings: Settings,
    private readonly practices: Practices,
    private readonly senders: Senders,
    private readonly inbox: Inbox,
    private readonly worklist: Worklist,
    private readonly notices: RecallNotices,
    private readonly people: People,
    private readonly selections: Selections,
    private readonly outcomes: Outcomes,
    private readonly openLetters: OpenLetters,
    private readonly teamwork: TeamworkModel,
    private readonly views: Views,
  ) {}

  async send(reply: FastifyReply, visit: Visit, extra: object = {}): Promise<void> {
    const document = await this.inbox.read(visit);
    await this.openLetters.open(readerOf(visit.actor), document.practice, document.id);
    const model = await this.model(visit.actor, document, reply.request.query as Fields);
    this.views.send(reply, isCovered(document, visit.actor) ? 'letter-covered' : 'letter', { ...model, ...extra });
  }

  private async model(session: Session, document: Document, query: Fields): Promise<object> {
    const { id, practice: ods, details, history } = document;
    const { filter, parameters } = await this.selections.read(session, query);
    const [practice, sender, [next], toCheck, notice, outcome, rejecting, copies] = await Promise.all([
      this.practices.get(ods),
      this.senders.find(document.sender),
      this.worklist.following(ods, filter, id, 2),
      this.notices.countOpen(ods),
      isRecalled(document) ? this.notices.find(id) : undefined,
      this.outcomes.last(ods, query, parameters),
      this.outcomes.ofRejecting(id),
      details.flags.some(({ code }) => code === 'possible-duplicate') ? this.worklist.copiesOf(document) : [],
    ]);
    const team = await this.teamwork.of(session, document, practice);
    const names = await this.people.names(
      [...history.map(({ by }) => by?.person), notice?.checkedBy].filter((person) => typeof person === 'string'),
    );
    const nameOf = (person?: string | null): string =>
      person ? (names.get(person) ?? person) : "the practice's system";
    const line = (entry: HistoryEntry): HistoryLine => ({
      ...historyLine(entry),
      by: PRACTICE_EVENTS.includes(entry.event) ? nameOf(entry.by?.person) : undefined,
    });
    const link = (letter: string | null | undefined): string | undefined =>
      letter ? withQuery(letterPath(ods, letter), parameters) : undefined;
    const action = (name: string): string => withQuery(`${letterPath(ods, id)}/${name}`, parameters);

    // The page must show even while the object store is down.
    const attachments = await Promise.all(
      details.attachments.map((one) => this.inbox.asItIs(document, one).catch(() => one)),
    );
    const files = attachments.map((attachment, index) => ({
      ...describeFile(attachment),
      // A flag names a file by its number.
      label: attachments.length > 1 && (index === 0 || attachment.title) ? `Attachment ${index + 1}` : undefined,
      title: attachment.title ?? (index === 0 ? 'The letter' : `Attachment ${index + 1}`),
      opened: document.work.opened?.includes(index) ?? false,
      source: `${letterPath(ods, id)}/files/${index}`,
      href: withQuery(letterPath(ods, id), { ...parameters, file: String(index) }),
    }));
    const decision = decisionOn(document);
    const recall = history.findLast(({ event }) => isRecalled(document) && event === document.status);
    return {
      practice: { ods, name: practice.name },
      letter: { ...letterSummary(document, overdueBefore(this.settings)), state: document.status, details },
      sender: { client: document.sender, name: sender?.name },
      nameDiffers: details.flags.some(({ code }) => code === 'patient-name-differs'),
      files,
      shown: files[Number(field(query, 'file'))] ?? files[0],
      history: [...history.map(line), ...team.changes].sort((a, b) => a.at.localeCompare(b.at)),
      team,
      copies: copies.map(link),
      canUndo: canUndo(document),
      decision: decision && line(decision),
      recall: recall && { ...line(recall), replacement: link(document.replacedBy) },
      notice: notice && { checkedAt: notice.checkedAt, checkedBy: nameOf(notice.checkedBy) },
      earlier: link(document.replaces),
      parent: link(details.appends?.id),
      addenda: (details.addenda ?? []).map(link),
      mayDecide: may(session, 'decide', ods),
      reasons: Object.entries(REASON_WORDS).map(([value, text]) => ({ value, text })),
      rejecting,
      actions: Object.fromEntries(ACTIONS.map((name) => [name, action(name)])),
      inbox: inboxPath(ods),
      back: withQuery(inboxPath(ods), parameters),
      next: next && withQuery(`${inboxPath(ods)}/next`, { ...parameters, after: id }),
      toCheck: toCheck - (notice && !notice.checkedAt ? 1 : 0),
      outcome,
    };
  }
}
