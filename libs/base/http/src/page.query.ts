import { applyDecorators } from '@nestjs/common';
import { ApiPropertyOptional } from '@nestjs/swagger';
import { Type } from 'class-transformer';
import { IsInt, IsOptional, IsUUID, Max, Min } from 'class-validator';
import { IsText } from './input.pipe';

export class PageQuery {
  @ApiPropertyOptional({ type: Number, default: 100, minimum: 1, maximum: 500 })
  @Max(500)
  @Min(1)
  @IsInt()
  @Type(() => Number)
  limit = 100;
}

/** For a list that is in the order of its ids. */
export class IdPageQuery extends PageQuery {
  @ApiPropertyOptional({ description: 'The `next` of the page before. The list ends with an empty page.' })
  @IsOptional()
  @IsUUID('all', { message: 'after must be the `next` of an earlier page' })
  after?: string;
}

export interface IdPage<Item> {
  items: Item[];
  next: string;
}

export function idPage<Item extends { id: string }>(items: Item[], { after = '' }: IdPageQuery): IdPage<Item> {
  return { items, next: items.at(-1)?.id ?? after };
}

/** An optional field of a query or a body. */
export function OptionalText(description?: string): PropertyDecorator {
  return applyDecorators(IsText(), IsOptional(), ApiPropertyOptional({ description }));
}
