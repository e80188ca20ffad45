import { Injectable } from '@nestjs/common';
import { canUndo, SubmissionsRepository, Worklist } from '@gpdocs/inbox';
import { Responses } from '@gpdocs/ingestion';
import { Database } from '@gpdocs/storage';
import { field, type Fields, idField } from '../page/fields';
import { letterPath, type Parameters, withQuery } from '../page/paths';

export interface RejectionWords {
  noteLabel: string;
  button: string;
  /** Shown on the form, where the sender will not learn everything. */
  warning?: string;
  afterwards: string;
}

/** By what the sender learns of a rejection. */
const WORDS = {
  everything: {
    noteLabel: 'Note to the sender',
    button: 'Reject and tell the sender',
    afterwards: 'Its sender is told why.',
  },
  reason: {
    noteLabel: "Note for the practice's record",
    button: 'Reject and tell the sender',
    warning: 'This sender gets the reason that you choose, but not your note. Contact them if they need to know more.',
    afterwards: 'Its sender gets the reason, but not the note. Contact them if they need to know more.',
  },
  nothing: {
    noteLabel: "Note for the practice's record",
    button: 'Reject',
    warning: 'This sender will not be told that you rejected the letter. Contact them yourself.',
    afterwards: 'Its sender is not told, so contact them yourself.',
  },
} satisfies Record<string, RejectionWords>;

const DONE = new Map([
  ['saved', 'Saved.'],
  ['undone', 'The decision is undone. This letter is waiting again.'],
  ['none', 'There is no other letter here that is not open on a colleague’s screen.'],
]);

interface Outcome {
  text: string;
  href?: string;
  undo?: string;
  urgent?: boolean;
}

/** Tells staff what a decision will do, or has done. */
@Injectable()
export class Outcomes {
  constructor(
    private readonly database: Database,
    private readonly submissions: SubmissionsRepository,
    private readonly worklist: Worklist,
    private readonly responses: Responses,
  ) {}

  /** A sender by MESH cannot look a letter up. It has only the ITK3 response, if one is owed, and that has no note. */
  async ofRejecting(documentId: string): Promise<RejectionWords> {
    const byMesh = `WHERE id = (SELECT submission_id FROM document WHERE id = $1) AND channel = 'mesh'`;
    const [message] = await this.submissions.select(this.database, byMesh, [documentId]);
    if (!message) return WORDS.everything;
    return this.responses.owed('decision', message) ? WORDS.reason : WORDS.nothing;
  }

  /** Confirms what was just done, from the record and not from the URL. It names no patient: the next one is on show. */
  async last(ods: string, query: Fields, parameters: Parameters): Promise<Outcome | undefined> {
    const [id, done] = [idField(query, 'last'), field(query, 'done') ?? ''];
    const document = id && (await this.worklist.find(ods, id));
    if (!document) return DONE.has(done) ? { text: DONE.get(done) ?? '' } : undefined;
    const href = letterPath(ods, document.id);
    const undo = canUndo(document) ? withQuery(`${href}/undo`, parameters) : undefined;
    if (document.status === 'accepted') return { text: 'The last letter was accepted.', href, undo };
    if (document.status === 'rejected') {
      const { afterwards, warning } = await this.ofRejecting(document.id);
      return { text: `The last letter was rejected. ${afterwards}`, href, undo, urgent: warning !== undefined };
    }
    return done === 'checked' ? { text: 'The recalled letter is marked as checked.', href } : undefined;
  }
}
