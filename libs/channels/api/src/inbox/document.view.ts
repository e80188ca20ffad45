import { ApiProperty } from '@nestjs/swagger';
import { documentPath } from '@gpdocs/http';
import { type Document, rejectionOf, type Status, STATUSES } from '@gpdocs/inbox';
import {
  AttachmentView,
  ConceptView,
  DeliveryView,
  EventView,
  FlagView,
  HistoryView,
  MatchView,
  NULLABLE_TEXT,
  OriginView,
  PatientView,
  RejectionView,
} from './document-parts.view';

const CARDIOLOGY = { code: '789718008', display: 'Cardiology service' };

class CommentView {
  @ApiProperty({ format: 'date-time' }) at!: string;
  @ApiProperty({ description: "A person's id, or else the client." }) by!: string;
  @ApiProperty() text!: string;
}

/** A document as the inbox API gives it. */
export class DocumentView {
  @ApiProperty() id!: string;
  @ApiProperty() submissionId!: string;
  @ApiProperty() practice!: string;
  @ApiProperty({ format: 'date-time' }) receivedAt!: string;
  @ApiProperty({ enum: STATUSES }) status!: Status;
  @ApiProperty({ enum: ['send-document-v1', 'send-document-v2', 'transfer-of-care', 'r4', 'hl7v2'] }) standard!: string;
  @ApiProperty() title!: string;
  @ApiProperty(NULLABLE_TEXT) date!: string | null;
  @ApiProperty() queue!: string;
  @ApiProperty() forAction!: boolean;
  @ApiProperty(NULLABLE_TEXT) assignee!: string | null;
  @ApiProperty({ type: [CommentView] }) comments!: CommentView[];
  @ApiProperty() urgent!: boolean;
  @ApiProperty({ type: ConceptView, nullable: true }) type!: ConceptView | null;
  @ApiProperty({ type: ConceptView, nullable: true, example: CARDIOLOGY }) careSetting!: ConceptView | null;
  @ApiProperty({ type: [EventView] }) events!: EventView[];
  @ApiProperty({ type: PatientView, nullable: true }) patient!: PatientView | null;
  @ApiProperty() sender!: OriginView;
  @ApiProperty(NULLABLE_TEXT) author!: string | null;
  @ApiProperty({ type: [AttachmentView], description: 'The first is the main one' }) attachments!: AttachmentView[];
  @ApiProperty({ type: [FlagView] }) flags!: FlagView[];
  @ApiProperty({ type: MatchView, nullable: true }) match!: MatchView | null;
  @ApiProperty({ type: DeliveryView, nullable: true }) delivery!: DeliveryView | null;
  @ApiProperty(NULLABLE_TEXT) replaces!: string | null;
  @ApiProperty(NULLABLE_TEXT) replacedBy!: string | null;
  @ApiProperty({ ...NULLABLE_TEXT, description: 'The document that this is an addendum to' }) appends!: string | null;
  @ApiProperty({ type: [String], description: 'The documents that add to this one' }) addenda!: string[];
  @ApiProperty({ type: RejectionView, nullable: true, example: null }) rejection!: RejectionView | null;
  @ApiProperty({ type: [HistoryView] }) history!: HistoryView[];
}

export function documentView(document: Document): DocumentView {
  const { id, practice, details } = document;
  return {
    id,
    submissionId: document.submissionId,
    practice,
    receivedAt: document.receivedAt.toISOString(),
    status: document.status,
    standard: details.standard,
    title: details.title,
    date: details.date,
    queue: document.queue,
    forAction: document.forAction,
    urgent: document.urgent,
    assignee: document.work.assignee ?? null,
    comments: (document.work.comments ?? []).map(({ at, by, text }) => ({ at, by: by.person ?? by.client, text })),
    type: details.type,
    careSetting: details.careSetting,
    events: details.events,
    // A system must not file a letter on a name alone.
    patient: details.patient?.nhsNumber ? details.patient : null,
    sender: { id: document.sender, ...details.organisation },
    author: details.author,
    attachments: details.attachments.map(({ contentType, size, sha256, title }, index) => ({
      contentType,
      size,
      sha256,
      title,
      url: `${documentPath(practice, id)}/attachments/${index}`,
    })),
    flags: details.flags,
    match: details.match ?? null,
    delivery: document.delivery ?? null,
    replaces: document.replaces,
    replacedBy: document.replacedBy,
    appends: details.appends?.id ?? null,
    addenda: details.addenda ?? [],
    rejection: rejectionOf(document),
    history: document.history,
  };
}
