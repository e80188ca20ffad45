import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { IsOptional, MaxLength } from 'class-validator';
import { IsText } from '@gpdocs/http';
import type { SubmissionStatus } from '@gpdocs/inbox';
import { UNROUTED_REASONS, type UnroutedReason } from './message-log';

/** A MESH message that waits for an operator. It shows nothing of the letter. */
export class UnroutedMessage {
  @ApiProperty() id!: string;
  @ApiProperty() mailbox!: string;
  @ApiProperty({ description: "MESH's id." }) messageId!: string;
  @ApiProperty({ format: 'date-time' }) receivedAt!: string;
  @ApiProperty({ enum: Object.keys(UNROUTED_REASONS) }) reason!: UnroutedReason;
  @ApiProperty() explanation!: string;
  @ApiProperty({ description: 'It can be assigned or replayed. Otherwise it can only be dismissed.' }) held!: boolean;
  @ApiProperty({ type: String, nullable: true }) submissionId!: string | null;
  @ApiProperty({ type: String, nullable: true }) sender!: string | null;
  @ApiProperty({ type: String, nullable: true }) workflowId!: string | null;
  @ApiProperty({ type: Number, nullable: true }) size!: number | null;
}

export class Assignment {
  @ApiProperty({ description: 'The ODS code of an open practice.' })
  @IsText()
  practice!: string;

  @ApiPropertyOptional({ description: 'The workflow to read it as, if its own is not known.' })
  @IsOptional()
  @MaxLength(200)
  @IsText()
  workflowId?: string;
}

export class Settlement {
  @ApiProperty() submissionId!: string;
  @ApiProperty({ enum: ['stored', 'refused'] }) status!: SubmissionStatus;
}
