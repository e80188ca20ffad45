import type { Actor, AuditEvent } from '@gpdocs/audit';
import type { Practice } from '@gpdocs/directory';
import type { StoredSubmission } from '@gpdocs/inbox';
import { prepared, type Transaction, type WrittenSubmission } from '@gpdocs/storage';
import type { Findings } from '../checks/findings';
import { isDraft, type Letter } from '../letter';

const GO_ALONE = prepared('SELECT pg_advisory_xact_lock(2, hashtext($1))');
const GO_TOGETHER = prepared('SELECT pg_advisory_xact_lock_shared(2, hashtext($1))');

/** The transaction that stores one submission. */
export interface Filing {
  tx: Transaction;
  actor: Actor;
  practice: Practice;
  record: StoredSubmission;
  written: WrittenSubmission;
  findings: Findings;
  /** Appended together, at the end. */
  events: AuditEvent[];
}

/** A replacement and its target that arrive together would each miss the other, so a replacement goes alone. */
export function takeTurn({ tx, actor, practice }: Filing, letters: Letter[]): void {
  // A finished letter can follow only a draft, and that went alone.
  const isLinked = (letter: Letter): boolean =>
    letter.revises === 'if-draft' ? isDraft(letter.stated) : Boolean(letter.replaces ?? letter.appends);
  tx.send(letters.some(isLinked) ? GO_ALONE : GO_TOGETHER, [`${practice.ods} ${actor.client}`]);
}
