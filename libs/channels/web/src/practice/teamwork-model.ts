import { Injectable } from '@nestjs/common';
import type { Actor } from '@gpdocs/audit';
import type { Practice } from '@gpdocs/directory';
import { type Document, OpenLetters, type Triage, Worklist } from '@gpdocs/inbox';
import { words } from '../page/formats';
import type { HistoryLine } from '../page/wording';
import { People } from '../sign-in/people';
import type { Session } from '../sign-in/session';
import { USUAL_QUEUES } from './inbox-model';
import { readerOf } from './visit';

/** What a letter's page shows of the people who work on it. */
@Injectable()
export class TeamworkModel {
  constructor(
    private readonly people: People,
    private readonly worklist: Worklist,
    private readonly openLetters: OpenLetters,
  ) {}

  async of(
    session: Session,
    { id, queue, work }: Document,
    { ods, routes }: Practice,
  ): Promise<{ changes: HistoryLine[] }> {
    const { assignee, comments = [], changes = [] } = work;
    const [colleagues, inUse, others] = await Promise.all([
      this.people.colleagues(ods),
      this.worklist.assignees(ods),
      this.openLetters.others(readerOf(session), ods),
    ]);
    const readers = others.filter((other) => other.id === id).map(({ person }) => person);
    const choices = [...new Set([session.person, ...colleagues, ...inUse, ...(assignee ? [assignee] : [])])];
    const mentioned = [...comments, ...changes].flatMap(({ by }) => by.person ?? []);
    const earlier = changes.flatMap((change) => change.assignee ?? []);
    const names = await this.people.names([...choices, ...readers, ...mentioned, ...earlier]);
    const nameOf = (person: string): string => names.get(person) ?? person;
    const author = ({ person }: Actor): string => (person ? nameOf(person) : "the practice's system");
    const queues = new Set([...USUAL_QUEUES, ...routes.map((route) => route.queue), queue]);
    const model = {
      assignee: assignee && { value: assignee, text: nameOf(assignee) },
      assignees: choices.map((value) => ({ value, text: nameOf(value) })).sort((a, b) => a.text.localeCompare(b.text)),
      queues: [...queues].map((value) => ({ value, text: words(value) })),
      readers: [...new Set(readers.map(nameOf))],
      comments: comments.map(({ at, by, text }) => ({ at, by: author(by), text })),
      changes: changes.map((change) => ({ at: change.at, by: author(change.by), text: inWords(change, nameOf) })),
    };
    return model;
  }
}

function inWords({ assignee, queue, urgent }: Triage, nameOf: (person: string) => string): string {
  const parts = [
    assignee !== undefined && (assignee === null ? 'assigned to nobody' : `assigned to ${nameOf(assignee)}`),
    queue !== undefined && `moved to ${words(queue)}`,
    urgent !== undefined && (urgent ? 'marked urgent' : 'marked not urgent'),
  ];
  return parts
    .filter(Boolean)
    .join(', ')
    .replace(/^./, (first) => first.toUpperCase());
}
