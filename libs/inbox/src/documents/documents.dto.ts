import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { Transform, Type } from 'class-transformer';
import { IsIn, IsNumber, IsOptional, Matches, Max, MaxLength, Min, ValidateIf } from 'class-validator';
import { IsText, PageQuery } from '@gpdocs/http';
import { CURSOR } from '../feed/feed';
import { type Reason, REASONS, type Status, STATUSES } from './document';
import { DocumentView } from './document.view';

export class FeedQuery extends PageQuery {
  @ApiPropertyOptional({ description: 'The `next` of the page before.' })
  @IsOptional()
  @Matches(CURSOR, { message: 'after must be the `next` of an earlier page' })
  after?: string;

  @ApiPropertyOptional({ enum: STATUSES, isArray: true })
  @IsOptional()
  @IsIn(STATUSES, { each: true })
  @Transform(({ value }) => String(value).split(','))
  status?: Status[];

  @ApiPropertyOptional()
  @IsOptional()
  @IsText()
  queue?: string;

  @ApiPropertyOptional({ type: Number, maximum: 30, description: 'Seconds to hold an empty answer.' })
  @Max(30)
  @Min(0)
  @IsNumber({}, { message: 'wait must be a number of seconds' })
  @Type(() => Number)
  wait = 0;
}

export class FeedPage {
  @ApiProperty({ type: [DocumentView] })
  items!: DocumentView[];

  @ApiProperty({ description: 'Always present. Pass it as `after`.' })
  next!: string;
}

export class RejectBody {
  @ApiProperty({ enum: REASONS })
  @IsIn(REASONS)
  reason!: Reason;

  @ApiPropertyOptional({ type: String, description: 'Needed when the reason is `other`.' })
  @ValidateIf(({ reason, note }: RejectBody) => reason === 'other' || (note ?? '') !== '')
  @MaxLength(2000)
  @IsText()
  note?: string | null;
}
