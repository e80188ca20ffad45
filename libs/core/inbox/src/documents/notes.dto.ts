import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { IsIn, MaxLength, ValidateIf } from 'class-validator';
import { IsText } from '@gpdocs/http';
import { type Reason, REASONS } from './document';

// The API and the pages hold these to the same rules.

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

export class WithdrawBody {
  @ApiProperty({ description: 'Why. The practice sees it.' })
  @MaxLength(2000)
  @IsText()
  note!: string;
}
