import type { Actor } from '@gpdocs/audit';

export interface Comment {
  at: string;
  by: Actor;
  text: string;
}

/** What staff may change. A null assignee is nobody. */
export interface Triage {
  assignee?: string | null;
  queue?: string;
  urgent?: boolean;
}

/** The practice's own notes on a document. They are sealed apart from its history, which the sender sees. */
export interface Work {
  /** A person's id, or a team's name. */
  assignee?: string | null;
  comments?: Comment[];
  changes?: (Triage & { at: string; by: Actor })[];
  /** Set once the document has been moved. */
  firstQueue?: string;
  /** The attachments that somebody has fetched. */
  opened?: number[];
  /** The latest of the readers who chose to open it, though it is restricted. */
  revealedTo?: string[];
}
