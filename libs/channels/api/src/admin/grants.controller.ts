import { Body, Controller, Delete, Get, HttpCode, Param, Put, Query } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import { Access, type Caller, CurrentCaller, type Grant, Grants } from '@gpdocs/auth';
import { GivesPage, ReadsSmallBodies } from '@gpdocs/http';
import { GrantBody, GrantsQuery, GrantView } from './grants.dto';

@ApiTags('Operators')
@Access('admin')
@ReadsSmallBodies()
@Controller('api/v1/admin/grants')
export class GrantsController {
  constructor(private readonly grants: Grants) {}

  @ApiOperation({ summary: 'List the grants' })
  @GivesPage(GrantView)
  @Get()
  async list(@Query() { after = '', limit }: GrantsQuery): Promise<{ items: Grant[]; next: string }> {
    const items = await this.grants.list(after, limit);
    return { items, next: items.at(-1)?.subject ?? after };
  }

  @ApiOperation({ summary: "Record what a client, or a person's sub, may do, in place of any earlier grant" })
  @ApiOkResponse({ type: GrantView })
  @Put(':subject')
  put(@CurrentCaller() caller: Caller, @Param('subject') subject: string, @Body() body: GrantBody): Promise<Grant> {
    return this.grants.put(caller, { ...body, subject });
  }

  @ApiOperation({ summary: 'Read a grant' })
  @ApiOkResponse({ type: GrantView })
  @Get(':subject')
  get(@Param('subject') subject: string): Promise<Grant> {
    return this.grants.get(subject);
  }

  @ApiOperation({ summary: 'Take a grant away' })
  @HttpCode(204)
  @Delete(':subject')
  remove(@CurrentCaller() caller: Caller, @Param('subject') subject: string): Promise<void> {
    return this.grants.remove(caller, subject);
  }
}
