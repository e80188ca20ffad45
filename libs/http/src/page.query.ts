import { ApiPropertyOptional } from '@nestjs/swagger';
import { Type } from 'class-transformer';
import { IsInt, Max, Min } from 'class-validator';

export class PageQuery {
  @ApiPropertyOptional({ type: Number, default: 100, minimum: 1, maximum: 500 })
  @Max(500)
  @Min(1)
  @IsInt()
  @Type(() => Number)
  limit = 100;
}
