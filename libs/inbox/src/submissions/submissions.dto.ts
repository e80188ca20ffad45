import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { Transform } from 'class-transformer';
import { IsIn, IsOptional, IsUUID, MaxLength } from 'class-validator';
import { IsText, PageQuery } from '@gpdocs/http';
import { type Status, STATUSES } from '../documents/document';
import { SUBMISSION_STATUSES, type SubmissionStatus } from './submission';
import { SubmissionView } from './submission.view';

export class SubmissionsQuery extends PageQuery {
  @ApiPropertyOptional({ description: 'The `next` of the page before.' })
  @IsOptional()
  @IsUUID('all', { message: 'after must be the `next` of an earlier page' })
  after?: string;

  @ApiPropertyOptional({ enum: ['oldest', 'newest'], default: 'oldest' })
  @IsIn(['oldest', 'newest'])
  order: 'oldest' | 'newest' = 'oldest';

  @ApiPropertyOptional({ enum: SUBMISSION_STATUSES })
  @IsOptional()
  @IsIn(SUBMISSION_STATUSES)
  status?: SubmissionStatus;

  @ApiPropertyOptional({ enum: STATUSES, isArray: true })
  @IsOptional()
  @IsIn(STATUSES, { each: true })
  @Transform(({ value }) => String(value).split(','))
  documentStatus?: Status[];

  @ApiPropertyOptional()
  @IsOptional()
  @IsText()
  practice?: string;
}

export class SubmissionsPage {
  @ApiProperty({ type: [SubmissionView] })
  items!: SubmissionView[];

  @ApiProperty({ description: 'Pass it as `after`. The list ends with an empty page.' })
  next!: string;
}

export class WithdrawBody {
  @ApiProperty({ description: 'Why. The practice sees it.' })
  @MaxLength(2000)
  @IsText()
  note!: string;
}
