import { Body, Controller, Get, HttpCode, Param, Post, Query } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import { Access, type Caller, CurrentCaller } from '@gpdocs/auth';
import { GivesPage, type IdPage, idPage, IdPageQuery, ReadsSmallBodies } from '@gpdocs/http';
import { Assignment, Settlement, UnroutedMessage, UnroutedService } from '@gpdocs/ingestion';

@ApiTags('Operators')
@Access('admin')
@ReadsSmallBodies()
@Controller('api/v1/admin/mesh/unrouted')
export class UnroutedController {
  constructor(private readonly unrouted: UnroutedService) {}

  @ApiOperation({ operationId: 'listUnroutedMessages', summary: 'List the MESH messages that wait for an operator' })
  @GivesPage(UnroutedMessage)
  @Get()
  async list(@Query() query: IdPageQuery): Promise<IdPage<UnroutedMessage>> {
    return idPage(await this.unrouted.list(query), query);
  }

  @ApiOperation({ operationId: 'assignUnroutedMessage', summary: 'File a MESH message with a practice' })
  @ApiOkResponse({ type: Settlement })
  @HttpCode(200)
  @Post(':id/assign')
  assign(@CurrentCaller() caller: Caller, @Param('id') id: string, @Body() body: Assignment): Promise<Settlement> {
    return this.unrouted.assign(caller, id, body);
  }

  @ApiOperation({ operationId: 'replayUnroutedMessage', summary: 'Route a MESH message again' })
  @ApiOkResponse({ type: Settlement })
  @HttpCode(200)
  @Post(':id/replay')
  replay(@CurrentCaller() caller: Caller, @Param('id') id: string): Promise<Settlement> {
    return this.unrouted.replay(caller, id);
  }

  @ApiOperation({
    operationId: 'dismissUnroutedMessage',
    summary: 'Refuse a MESH message that is held, or take any other off the list',
  })
  @HttpCode(204)
  @Post(':id/dismiss')
  dismiss(@CurrentCaller() caller: Caller, @Param('id') id: string): Promise<void> {
    return this.unrouted.dismiss(caller, id);
  }
}
