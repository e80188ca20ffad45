import type { Attachment, Document } from '@gpdocs/inbox';

/** A stored document, and what its message must say beside it. */
export interface Outgoing {
  document: Document;
  messageId: string;
  /** The identifier that the receiver will know it by. */
  identifier: string;
  /** Our mailbox. */
  source: string;
  senderReference: string;
  at: Date;
  /** From 1. */
  version: number;
  /** The identifier under which the version that it replaces or withdraws was sent. */
  replaces?: string;
  withdraws: boolean;
  numberIsVerified: boolean;
}

/** One Binary. The content of a stored file is left as a gap, to be filled as the message is sent. */
export interface OutgoingFile extends Pick<Attachment, 'contentType' | 'title'> {
  content: string;
}
