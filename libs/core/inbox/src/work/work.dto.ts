import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { IsBoolean, IsOptional, Matches, MaxLength, ValidateIf } from 'class-validator';
import { IsText } from '@gpdocs/http';
import type { Triage } from './work';

const isGiven = (_: unknown, value: unknown): boolean => value !== undefined;

export class TriageBody implements Triage {
  @ApiPropertyOptional({
    type: String,
    nullable: true,
    description: "A person's id or a team's name; null for nobody.",
  })
  @IsOptional()
  @MaxLength(255)
  @IsText()
  assignee?: string | null;

  @ApiPropertyOptional({ example: 'results' })
  @ValidateIf(isGiven)
  @Matches(/^\P{Cc}{1,64}$/u, { message: 'queue must be one line of up to 64 characters' })
  @IsText()
  queue?: string;

  @ApiPropertyOptional()
  @ValidateIf(isGiven)
  @IsBoolean()
  urgent?: boolean;
}

export class CommentBody {
  @ApiProperty({ description: 'No sender ever sees it.', example: 'Please review the new dose.' })
  @MaxLength(2000)
  @IsText()
  text!: string;
}
