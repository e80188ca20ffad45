import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { Transform } from 'class-transformer';
import { IsDate, IsIn, IsOptional } from 'class-validator';
import { IdPageQuery, OptionalText } from '@gpdocs/http';
import { type Status, STATUSES, SUBMISSION_STATUSES, type SubmissionStatus } from '@gpdocs/inbox';
import { timeRange } from '@gpdocs/platform';
import { SubmissionView } from './submission.view';

const NOT_A_TIME = '$property must be a date or time such as 2026-03-02 or 2026-03-02T10:15:00Z';

/** An unescaped + arrives as a space. */
const rangeOf = (value: unknown): ReturnType<typeof timeRange> => timeRange(String(value).replace(' ', '+'));

export class SubmissionsQuery extends IdPageQuery {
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

  @OptionalText()
  practice?: string;

  @ApiPropertyOptional({ type: String, description: 'Received on or after this date or time.' })
  @IsOptional()
  @IsDate({ message: NOT_A_TIME })
  @Transform(({ value }) => rangeOf(value)?.start ?? '')
  from?: Date;

  @ApiPropertyOptional({ type: String, description: 'Received up to the end of this date or time.' })
  @IsOptional()
  @IsDate({ message: NOT_A_TIME })
  @Transform(({ value }) => rangeOf(value)?.end ?? '')
  to?: Date;

  @OptionalText(
    "A document's identifier, as `value` or `system|value`, or the id of a message, submission or document.",
  )
  identifier?: string;
}

export class SubmissionsPage {
  @ApiProperty({ type: [SubmissionView] })
  items!: SubmissionView[];

  @ApiProperty({ description: 'Pass it as `after`. The list ends with an empty page.' })
  next!: string;
}
