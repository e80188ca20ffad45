import { Controller, Get, HttpCode, Param, Post, Query } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import { Access, type Caller, CurrentCaller } from '@gpdocs/auth';
import { DeadLetter, DeadLetters } from '@gpdocs/delivery';
import { GivesPage, idPage, type IdPage, IdPageQuery } from '@gpdocs/http';

@ApiTags('Operators')
@Access('admin')
@Controller('api/v1/admin/dead-letters')
export class DeadLettersController {
  constructor(private readonly deadLetters: DeadLetters) {}

  @ApiOperation({ summary: 'List the jobs that have been given up' })
  @GivesPage(DeadLetter)
  @Get()
  async list(@Query() query: IdPageQuery): Promise<IdPage<DeadLetter>> {
    return idPage(await this.deadLetters.list(query), query);
  }

  @ApiOperation({ summary: 'Try a dead letter again' })
  @ApiOkResponse({ type: DeadLetter })
  @HttpCode(200)
  @Post(':id/retry')
  retry(@CurrentCaller() caller: Caller, @Param('id') id: string): Promise<DeadLetter> {
    return this.deadLetters.retry(caller, id);
  }

  @ApiOperation({ summary: 'Give a dead letter up for good, which lets any job behind it go' })
  @ApiOkResponse({ type: DeadLetter })
  @HttpCode(200)
  @Post(':id/discard')
  discard(@CurrentCaller() caller: Caller, @Param('id') id: string): Promise<DeadLetter> {
    return this.deadLetters.discard(caller, id);
  }
}
