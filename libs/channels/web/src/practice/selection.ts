import { Injectable } from '@nestjs/common';
import { isDirectoryKey } from '@gpdocs/directory';
import { badRequest } from '@gpdocs/fhir';
import type { ListName, WorklistFilter } from '@gpdocs/inbox';
import { Settings } from '@gpdocs/platform';
import { Vault } from '@gpdocs/storage';
import { brokenLink, choiceField, dayRange, field, type Fields } from '../page/fields';
import type { Parameters } from '../page/paths';
import type { Session } from '../sign-in/session';
import type { Search } from './search-form';

export const LIST_TITLES: Record<Exclude<ListName, 'all'>, string> = {
  waiting: 'Waiting letters',
  'to-check': 'Recalled letters to check',
  accepted: 'Accepted',
  rejected: 'Rejected',
  recalled: 'Replaced or withdrawn',
};

export const ONLY = {
  urgent: 'Urgent',
  mine: 'Mine',
  unassigned: 'Not assigned',
  overdue: 'Overdue',
  action: 'For action',
  information: 'For information',
};

/** The letters that someone is working through. Its parameters go with them from each page to the next. */
export interface Selection {
  filter: WorklistFilter;
  parameters: Parameters;
  search?: Search;
}

export function overdueBefore({ env }: Settings): Date {
  return new Date(Date.now() - env.GPDOCS_OVERDUE_DAYS * 24 * 60 * 60 * 1000);
}

/** A practice's own system may assign by id or by name. */
export function ownNames({ person, name }: Session): string[] {
  return [person, name];
}

function searching(search: Search): Pick<Selection, 'filter' | 'search'> {
  const { since, until, ...sought } = search;
  const arrived = { receivedFrom: dayRange(since)?.start, receivedBefore: dayRange(until)?.end };
  return { search, filter: { list: 'all', ...sought, ...arrived } };
}

@Injectable()
export class Selections {
  constructor(
    private readonly settings: Settings,
    private readonly vault: Vault,
  ) {}

  async read(session: Session, query: Fields): Promise<Selection> {
    const search = field(query, 'search');
    if (search) return { ...searching(await this.open(session, search)), parameters: { search } };

    const list = choiceField(query, 'list', LIST_TITLES);
    const only = choiceField(query, 'only', ONLY);
    const assignee = field(query, 'assignee');
    const queue = field(query, 'queue');
    if (queue !== undefined && !isDirectoryKey(queue)) throw brokenLink('queue');
    return {
      filter: {
        list: list ?? 'waiting',
        queue,
        urgent: only === 'urgent' || undefined,
        assignees: only === 'mine' ? ownNames(session) : assignee === undefined ? undefined : [assignee],
        unassigned: only === 'unassigned',
        forAction: only === 'action' || only === 'information' ? only === 'action' : undefined,
        receivedBefore: only === 'overdue' ? overdueBefore(this.settings) : undefined,
      },
      parameters: { list, queue, only, assignee },
    };
  }

  /** Sealed for this session alone, so a URL in a log or a browser's history tells nothing, even to its next user. */
  search(session: Session, search: Search): Parameters {
    return { search: this.vault.seal(`search/${session.csrf}`, search).toString('base64url') };
  }

  private async open(session: Session, search: string): Promise<Search> {
    try {
      const opened = await this.vault.open<Search | string>(`search/${session.csrf}`, Buffer.from(search, 'base64url'));
      // An earlier release sealed the NHS number alone.
      return typeof opened === 'string' ? { nhsNumber: opened } : opened;
    } catch {
      throw badRequest('A search lasts only as long as the session that made it. Search again.', 'search');
    }
  }
}
