import { ApiProperty } from '@nestjs/swagger';
import type { Concept, Standard } from '@gpdocs/classification';
import {
  type ClinicalEvent,
  type Flag,
  type HistoryEntry,
  type Patient,
  type Rejection,
  rejectionOf,
  type Status,
  STATUSES,
  type StoredDocument,
} from './document';

const NULLABLE_TEXT = { type: String, nullable: true };
const DISCHARGE = { code: '373942005', display: 'Discharge summary' };

interface AttachmentView {
  contentType: string;
  size: number;
  sha256: string;
  title: string | null;
  url: string;
}

/** A document as the inbox API gives it. */
export class DocumentView {
  @ApiProperty() id!: string;
  @ApiProperty() submissionId!: string;
  @ApiProperty() practice!: string;
  @ApiProperty({ format: 'date-time' }) receivedAt!: string;
  @ApiProperty({ enum: STATUSES }) status!: Status;
  @ApiProperty({ enum: ['send-document-v1', 'send-document-v2', 'transfer-of-care', 'r4'] }) standard!: Standard;
  @ApiProperty() title!: string;
  @ApiProperty(NULLABLE_TEXT) date!: string | null;
  @ApiProperty() queue!: string;
  @ApiProperty() forAction!: boolean;
  @ApiProperty({ type: Object, nullable: true, example: DISCHARGE }) type!: Concept | null;
  @ApiProperty({ type: Object, nullable: true, description: '{code, display}' }) careSetting!: Concept | null;
  @ApiProperty({ type: [Object], description: '{code, display, start, end}' }) events!: ClinicalEvent[];
  @ApiProperty({ type: Object, nullable: true, description: '{nhsNumber, family, given, birthDate}' })
  patient!: Patient | null;
  @ApiProperty({ type: Object, description: '{id, ods, name}' })
  sender!: { id: string; ods: string | null; name: string | null };
  @ApiProperty(NULLABLE_TEXT) author!: string | null;
  @ApiProperty({ type: [Object], description: '{contentType, size, sha256, title, url}; the first is the main one' })
  attachments!: AttachmentView[];
  @ApiProperty({ type: [Object], description: '{code, message}' }) flags!: Flag[];
  @ApiProperty(NULLABLE_TEXT) replaces!: string | null;
  @ApiProperty(NULLABLE_TEXT) replacedBy!: string | null;
  @ApiProperty({ type: Object, nullable: true, description: '{reason, note}' }) rejection!: Rejection | null;
  @ApiProperty({ type: [Object], description: '{at, event, by?, reason?, note?}' }) history!: HistoryEntry[];
}

export function documentPath(practice: string, id: string): string {
  return `/api/v1/gp-practice/${encodeURIComponent(practice)}/documents/${id}`;
}

export function documentView(document: StoredDocument): DocumentView {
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
    replaces: document.replaces,
    replacedBy: document.replacedBy,
    rejection: rejectionOf(document),
    history: document.history,
  };
}
