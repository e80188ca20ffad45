import { Controller, Get, Query } from '@nestjs/common';
import { ApiOperation, ApiTags } from '@nestjs/swagger';
import { AuditExport } from '@gpdocs/audit';
import { Access, type Caller, CurrentCaller } from '@gpdocs/auth';
import type { Resource } from '@gpdocs/fhir';
import { GivesPage, OptionalText, PageQuery } from '@gpdocs/http';

class AuditQuery extends PageQuery {
  @OptionalText('The `next` of the page before.')
  after?: string;

  @OptionalText('The first date or time. Europe/London applies if it has no zone.')
  from?: string;

  @OptionalText('The last date or time, all of which is included.')
  to?: string;

  @OptionalText("A practice's code.")
  practice?: string;

  @OptionalText("A document's id.")
  document?: string;

  @OptionalText('Such as submit, read-attachment or purge.')
  action?: string;
}

@ApiTags('Operators')
@Access('admin')
@Controller('api/v1/admin/audit')
export class AuditController {
  constructor(private readonly trail: AuditExport) {}

  @ApiOperation({
    operationId: 'listAuditEvents',
    summary: 'Export the audit trail as FHIR R4 AuditEvents, oldest first',
  })
  @GivesPage('AuditEvent')
  @Get()
  list(
    @CurrentCaller() caller: Caller,
    @Query() { after, limit, ...filter }: AuditQuery,
  ): Promise<{ items: Resource[]; next: string }> {
    return this.trail.page(caller, filter, limit, after);
  }
}
