import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { ArrayMaxSize, IsArray, IsOptional, IsString, MaxLength } from 'class-validator';
import type { Grant } from '@gpdocs/auth';
import { OptionalText, PageQuery } from '@gpdocs/http';

export class GrantBody {
  @ApiProperty({ type: [String], example: ['system/DocumentReference.rs'] })
  @IsString({ each: true })
  @ArrayMaxSize(50)
  @IsArray()
  scopes!: string[];

  @ApiPropertyOptional({ type: [String], description: 'The practices whose inboxes it opens.' })
  @IsOptional()
  @IsString({ each: true })
  @ArrayMaxSize(10_000)
  @IsArray()
  ods?: string[];

  @OptionalText('The client that a person acts for on the pages.')
  sender?: string;

  @MaxLength(200)
  @OptionalText('For operators to know the subject by.')
  name?: string;
}

export class GrantView implements Grant {
  @ApiProperty() subject!: string;
  @ApiProperty({ type: [String], example: ['system/DocumentReference.rs'] }) scopes!: string[];
  @ApiProperty({ type: [String] }) ods!: string[];
  @ApiProperty({ type: String, nullable: true }) sender!: string | null;
  @ApiProperty({ type: String, nullable: true }) name!: string | null;
}

export class GrantsQuery extends PageQuery {
  @OptionalText('The `next` of the page before. The list ends with an empty page.')
  after?: string;
}
