import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { Transform, Type } from 'class-transformer';
import { IsBoolean, IsIn, IsISO8601, IsNumber, IsOptional, Matches, Max, Min } from 'class-validator';
import { OptionalText, PageQuery } from '@gpdocs/http';
import { CURSOR, type Status, STATUSES } from '@gpdocs/inbox';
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

  @OptionalText()
  queue?: string;

  @OptionalText("A person's id, or a team's name.")
  assignee?: string;

  @ApiPropertyOptional({ type: Boolean })
  @IsOptional()
  @IsBoolean({ message: 'urgent must be true or false' })
  @Transform(({ value }) => (value === 'true' || value === 'false' ? value === 'true' : String(value)))
  urgent?: boolean;

  @OptionalText("The patient's whole family name. Case, accents, spaces, hyphens and apostrophes do not count.")
  family?: string;

  @ApiPropertyOptional({ example: '1970-01-01' })
  @IsOptional()
  @IsISO8601({ strict: true }, { message: 'birthDate must be a real date' })
  @Matches(/^\d{4}(-\d\d){0,2}$/, { message: 'birthDate must be written like 1970-01-01' })
  birthDate?: string;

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
