import { ApiProperty } from '@nestjs/swagger';
import { children, type Element, operationOutcome } from '@gpdocs/fhir';
import { schemaNamed } from '@gpdocs/http';
import {
  rejectionOf,
  type Status,
  STATUSES,
  SUBMISSION_STATUSES,
  type SubmissionStatus,
  type TrackedSubmission,
} from '@gpdocs/inbox';
import { DeliveryView, FlagView, RejectionView, StepView } from '../inbox/document-parts.view';

class SentDocument {
  @ApiProperty() id!: string;
  @ApiProperty({ enum: STATUSES }) status!: Status;
  @ApiProperty() queue!: string;
  @ApiProperty({ type: [FlagView] }) flags!: FlagView[];
  @ApiProperty({ type: RejectionView, nullable: true, example: null }) rejection!: RejectionView | null;
  @ApiProperty({ type: DeliveryView, nullable: true }) delivery!: DeliveryView | null;
  @ApiProperty({ type: [StepView] }) history!: StepView[];
}

/** A submission as its sender sees it. */
export class SubmissionView {
  @ApiProperty() id!: string;
  @ApiProperty({ enum: SUBMISSION_STATUSES, example: 'stored' }) status!: SubmissionStatus;
  @ApiProperty({ format: 'date-time' }) receivedAt!: string;
  @ApiProperty({ type: String, nullable: true }) practice!: string | null;
  @ApiProperty() channel!: string;
  @ApiProperty({ type: 'array', items: schemaNamed('OperationOutcomeIssue'), example: [] }) issues!: Element[];
  @ApiProperty({ type: [SentDocument] })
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
      delivery: document.delivery ?? null,
      // Which of its staff acted is the practice's business.
      history: document.history.map(({ by, ...entry }) => entry),
    })),
  };
}
