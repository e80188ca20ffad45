import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { IsBoolean, IsOptional, MaxLength } from 'class-validator';
import { IsText } from '@gpdocs/http';

/** Why a message waits for an operator. */
export const UNROUTED_REASONS = {
  'unknown-practice': 'It is for no open practice of this mailbox that can be told for certain.',
  'unknown-workflow': 'Its workflow is not one on which we take documents.',
  failed: 'An unexpected fault in gpdocs stopped it from being filed. The log has its place.',
  interrupted: 'Replicas kept dying while they filed it. It may be the cause, and a replay may end another.',
  unanswered: 'It was refused, and its sender got no response that names the message. Contact the sender.',
  report: 'MESH reports a failure to deliver a message of which we have no record.',
};

export type UnroutedReason = keyof typeof UNROUTED_REASONS;

/** A MESH message that waits for an operator. Of the letter, it shows only the practices named. */
export class UnroutedMessage {
  @ApiProperty() id!: string;
  @ApiProperty() mailbox!: string;
  @ApiProperty({ description: "MESH's id." }) messageId!: string;
  @ApiProperty({ format: 'date-time' }) receivedAt!: string;
  @ApiProperty({ enum: Object.keys(UNROUTED_REASONS) }) reason!: UnroutedReason;
  @ApiProperty() explanation!: string;
  @ApiProperty({ description: 'It can be assigned or replayed. Otherwise it can only be dismissed.' }) held!: boolean;

  @ApiProperty({ description: 'It is held, and dismissing it would send a refusal that names its MessageHeader.id.' })
  senderWillBeTold!: boolean;

  @ApiProperty({ type: [String], description: 'The ODS codes that its mailbox serves.' })
  mailboxPractices!: string[];

  @ApiProperty({
    type: [String],
    description: 'The ODS codes that a held letter names as its recipient, surest first.',
  })
  namedPractices!: string[];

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

  @ApiPropertyOptional({ description: 'Must be true for a practice in neither mailboxPractices nor namedPractices.' })
  @IsOptional()
  @IsBoolean()
  confirmed?: boolean;
}

export class Settlement {
  @ApiProperty() submissionId!: string;
  @ApiProperty({ enum: ['stored', 'refused'] }) status!: 'stored' | 'refused';
}
