import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { type Delivery, DELIVERY_STATES, type HistoryEntry, type Reason, REASONS } from '@gpdocs/inbox';
import type { Match } from '@gpdocs/patients';

export const NULLABLE_TEXT = { type: String, nullable: true };

export class ConceptView {
  @ApiProperty({ description: 'SNOMED CT.', example: '373942005' }) code!: string;
  @ApiProperty({ ...NULLABLE_TEXT, example: 'Discharge summary' }) display!: string | null;
}

export class EventView {
  @ApiProperty({ ...NULLABLE_TEXT, example: '32485007' }) code!: string | null;
  @ApiProperty({ ...NULLABLE_TEXT, example: 'Hospital admission' }) display!: string | null;
  @ApiProperty({ ...NULLABLE_TEXT, example: '2026-02-27' }) start!: string | null;
  @ApiProperty(NULLABLE_TEXT) end!: string | null;
}

export class PatientView {
  @ApiProperty(NULLABLE_TEXT) nhsNumber!: string | null;
  @ApiProperty(NULLABLE_TEXT) family!: string | null;
  @ApiProperty({ type: [String] }) given!: string[];
  @ApiProperty(NULLABLE_TEXT) birthDate!: string | null;
}

export class OriginView {
  @ApiProperty({ description: 'The client, or `mesh:` and a mailbox.', example: 'example-hospital' }) id!: string;
  @ApiProperty({ ...NULLABLE_TEXT, description: 'As the letter claims.', example: 'X99' }) ods!: string | null;
  @ApiProperty({ ...NULLABLE_TEXT, example: 'Example Hospital' }) name!: string | null;
}

export class AttachmentView {
  @ApiProperty({ example: 'application/pdf' }) contentType!: string;
  @ApiProperty({ description: 'In bytes.', example: 38203 }) size!: number;
  @ApiProperty({ description: 'In hexadecimal.', example: '5f3a9c01'.repeat(8) }) sha256!: string;
  @ApiProperty(NULLABLE_TEXT) title!: string | null;
  @ApiProperty({
    description: 'Its path on this service.',
    example: '/api/v1/gp-practice/Y99901/documents/…/attachments/0',
  })
  url!: string;
}

export class FlagView {
  @ApiProperty({ description: 'The check. More may be added.', example: 'not-final' }) code!: string;
  @ApiProperty({ example: 'The letter is a draft.' }) message!: string;
}

export class MatchView {
  @ApiProperty({ enum: ['pds', 'list'] }) source!: Match['source'];
  @ApiProperty() nhsNumber!: string;
}

export class DeliveryView {
  @ApiProperty({ enum: DELIVERY_STATES }) state!: Delivery['state'];
  @ApiProperty({ ...NULLABLE_TEXT, description: 'That of the answer or the failure.' }) code!: string | null;
  @ApiProperty({ format: 'date-time' }) at!: string;
  @ApiPropertyOptional({ description: 'Why it has failed, or that it is overdue.' }) message?: string;
}

export class RejectionView {
  @ApiProperty({ enum: REASONS }) reason!: Reason;
  @ApiProperty(NULLABLE_TEXT) note!: string | null;
}

class ActorView {
  @ApiProperty() client!: string;
  @ApiPropertyOptional() person?: string;
}

/** As a sender sees it, which is without who acted. */
export class StepView {
  @ApiProperty({ format: 'date-time' }) at!: string;
  @ApiProperty({ type: String, description: 'More kinds may be added.', example: 'received' })
  event!: HistoryEntry['event'];
  @ApiPropertyOptional({ enum: REASONS }) reason?: Reason;
  @ApiPropertyOptional() note?: string;
}

export class HistoryView extends StepView {
  @ApiPropertyOptional() by?: ActorView;
}
