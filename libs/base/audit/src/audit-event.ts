/** Who acted: a client, and on the pages a person too. */
export interface Actor {
  client: string;
  person?: string;
}

/** Who acts when no token is involved. */
export const COMMAND_LINE: Actor = { client: 'gpdocs:command-line' };
export const SCHEDULER: Actor = { client: 'gpdocs:scheduler' };

export type AuditAction =
  | 'submit'
  | 'search'
  | 'read'
  | 'read-attachment'
  | 'read-original'
  | 'read-submission'
  | 'accept'
  | 'reject'
  | 'undo'
  | 'triage'
  | 'comment'
  | 'open-restricted'
  | 'report'
  | 'supersede'
  | 'withdraw'
  | 'check-recall'
  | 'sign-in'
  | 'sign-out'
  | 'access'
  | 'forward'
  | 'retry-job'
  | 'discard-job'
  | 'hold'
  | 'assign-message'
  | 'dismiss-message'
  | 'mesh-report'
  | 'mesh-response'
  | 'purge'
  | 'purge-audit'
  | 'purge-objects'
  | 'export-audit'
  | 'rotate-key'
  | 'look-up-patient'
  | 'replace-patient-list'
  | 'remove-patient-list'
  | 'import-practices'
  | 'register-practice'
  | 'register-grant'
  | 'remove-grant'
  | 'register-sender';

export interface AuditEvent {
  action: AuditAction;
  /** `success` unless given. */
  outcome?: 'success' | 'repeat' | 'refused' | 'denied';
  /** Absent when the caller could not be identified. */
  actor?: Actor;
  practice?: string | null;
  submissionId?: string;
  documentId?: string;
  /** Sealed, so it may name the patient. */
  detail?: Record<string, unknown>;
}
