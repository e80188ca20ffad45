import { Controller, Get, Query } from '@nestjs/common';
import { ApiOperation, ApiPropertyOptional, ApiResponse, ApiTags } from '@nestjs/swagger';
import { IsOptional } from 'class-validator';
import { AuditExport } from '@gpdocs/audit';
import { Access, type Caller, CurrentCaller } from '@gpdocs/auth';
import type { Resource } from '@gpdocs/fhir';
import { IsText, PageQuery } from '@gpdocs/http';

class AuditQuery extends PageQuery {
  @ApiPropertyOptional({ description: 'The `next` of the page before.' })
  @IsOptional()
  @IsText()
  after?: string;

  @ApiPropertyOptional({ description: 'The first date or time. Europe/London applies if it has no zone.' })
  @IsOptional()
  @IsText()
  from?: string;

  @ApiPropertyOptional({ description: 'The last date or time, all of which is included.' })
  @IsOptional()
  @IsText()
  to?: string;

  @ApiPropertyOptional({ description: "A practice's code." })
  @IsOptional()
  @IsText()
  practice?: string;

  @ApiPropertyOptional({ description: "A document's id." })
  @IsOptional()
  @IsText()
  document?: string;

  @ApiPropertyOptional({ description: 'Such as submit, read-attachment or purge.' })
  @IsOptional()
  @IsText()
  action?: string;
}

@ApiTags('Operators')
@Access('admin')
@Controller('api/v1/admin/audit')
export class AuditController {
  constructor(private readonly trail: AuditExport) {}

  @ApiOperation({ summary: 'Export the audit trail as FHIR R4 AuditEvents, oldest first' })
  @ApiResponse({ status: 200, description: '`{items, next}`. An empty page is the last.' })
  @Get()
  list(
    @CurrentCaller() caller: Caller,
    @Query() { after, limit, ...filter }: AuditQuery,
  ): Promise<{ items: Resource[]; next: string }> {
    return this.trail.page(caller, filter, limit, after);
  }
}
