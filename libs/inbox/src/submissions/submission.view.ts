import { ApiProperty } from '@nestjs/swagger';
import { children, type Element, operationOutcome } from '@gpdocs/fhir';
import { type Flag, type HistoryEntry, type Rejection, rejectionOf, type Status } from '../documents/document';
import { type Channel, SUBMISSION_STATUSES, type SubmissionStatus } from './submission';
import type { TrackedSubmission } from './tracking';

interface SentDocument {
  id: string;
  status: Status;
  queue: string;
  flags: Flag[];
  rejection: Rejection | null;
  history: Omit<HistoryEntry, 'by'>[];
}

/** A submission as its sender sees it. */
export class SubmissionView {
  @ApiProperty() id!: string;
  @ApiProperty({ enum: SUBMISSION_STATUSES }) status!: SubmissionStatus;
  @ApiProperty({ format: 'date-time' }) receivedAt!: string;
  @ApiProperty({ type: String, nullable: true }) practice!: string | null;
  @ApiProperty({ type: String }) channel!: Channel;
  @ApiProperty({ type: [Object], description: 'As in OperationOutcome.issue.' }) issues!: Element[];
  @ApiProperty({ type: [Object], description: '{id, status, queue, flags, rejection, history}' })
  documents!: SentDocument[];
}

export function submissionView(submission: TrackedSubmission): SubmissionView {
  return {
    id: submission.id,
    status: submission.status,
    receivedAt: submission.receivedAt.toISOString(),
    practice: submission.practice,
    channel: submission.channel,
    issues: children(operationOutcome(submission.details.issues), 'issue'),
    documents: submission.documents.map((document) => ({
      id: document.id,
      status: document.status,
      queue: document.queue,
      flags: document.details.flags,
      rejection: rejectionOf(document),
      // Which of its staff acted is the practice's business.
      history: document.history.map(({ by, ...entry }) => entry),
    })),
  };
}
