import type { Actor, AuditEvent } from '@gpdocs/audit';
import type { StoredSubmission } from '@gpdocs/inbox';

export function submitEvent(
  actor: Actor,
  { id, practice, channel }: StoredSubmission,
  outcome: AuditEvent['outcome'],
  detail = {},
): AuditEvent {
  return { action: 'submit', outcome, actor, practice, submissionId: id, detail: { channel, ...detail } };
}
