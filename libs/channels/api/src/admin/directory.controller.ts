import { Body, Controller, Get, Param, Patch, Put, Query, Res } from '@nestjs/common';
import { ApiBody, ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import type { FastifyReply } from 'fastify';
import { Access, type Caller, CurrentCaller } from '@gpdocs/auth';
import { routeWarnings } from '@gpdocs/classification';
import {
  type Practice,
  PracticeBody,
  Practices,
  publicPractice,
  publicSender,
  Registrations,
  Senders,
} from '@gpdocs/directory';
import { ReadsSmallBodies, sendWarnings } from '@gpdocs/http';
import {
  DirectoryQuery,
  PracticeChange,
  PracticePage,
  PracticeView,
  SenderBody,
  SenderChange,
  SenderPage,
  SenderView,
} from './directory.dto';

const MERGES = 'Only the fields given change, at any depth, and null removes one.';
const PRACTICE = { type: PracticeView, description: "The practice's registration, without secrets." };
const SENDER = { type: SenderView, description: "The sender's registration, without secrets." };

@ApiTags('Operators')
@Access('admin')
@ReadsSmallBodies()
@Controller('api/v1/admin')
export class DirectoryController {
  constructor(
    private readonly practices: Practices,
    private readonly senders: Senders,
    private readonly registrations: Registrations,
  ) {}

  @ApiOperation({ operationId: 'putPractice', summary: 'Register a practice, or replace its registration' })
  @ApiOkResponse(PRACTICE)
  @Put('practices/:ods')
  async putPractice(
    @CurrentCaller() caller: Caller,
    @Param('ods') ods: string,
    @Body() body: PracticeBody,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<PracticeView> {
    return withWarnings(reply, await this.registrations.putPractice(caller, ods, body));
  }

  @ApiOperation({ operationId: 'changePractice', summary: "Change a practice's registration", description: MERGES })
  @ApiBody({ type: PracticeChange })
  @ApiOkResponse(PRACTICE)
  @Patch('practices/:ods')
  async changePractice(
    @CurrentCaller() caller: Caller,
    @Param('ods') ods: string,
    @Body() change: object,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<PracticeView> {
    return withWarnings(reply, await this.registrations.changePractice(caller, await this.practices.get(ods), change));
  }

  @ApiOperation({ operationId: 'listPractices', summary: 'List the practices' })
  @ApiOkResponse({ type: PracticePage, description: 'In the order of their codes.' })
  @Get('practices')
  async listPractices(@Query() { after = '', limit }: DirectoryQuery): Promise<PracticePage> {
    const practices = await this.practices.list(after, limit);
    return { items: practices.map(publicPractice), next: practices.at(-1)?.ods ?? after };
  }

  @ApiOperation({ operationId: 'getPractice', summary: "Read a practice's registration" })
  @ApiOkResponse(PRACTICE)
  @Get('practices/:ods')
  async getPractice(@Param('ods') ods: string): Promise<PracticeView> {
    return publicPractice(await this.practices.get(ods));
  }

  @ApiOperation({ operationId: 'putSender', summary: 'Register a sender, or replace its registration' })
  @ApiOkResponse(SENDER)
  @Put('senders/:client')
  async putSender(
    @CurrentCaller() caller: Caller,
    @Param('client') client: string,
    @Body() body: SenderBody,
  ): Promise<SenderView> {
    return publicSender(await this.registrations.putSender(caller, client, body, SenderBody));
  }

  @ApiOperation({
    operationId: 'changeSender',
    summary: "Change a sender's registration, or stop it",
    description: MERGES,
  })
  @ApiBody({ type: SenderChange })
  @ApiOkResponse(SENDER)
  @Patch('senders/:client')
  async changeSender(
    @CurrentCaller() caller: Caller,
    @Param('client') client: string,
    @Body() change: object,
  ): Promise<SenderView> {
    const had = await this.senders.get(client);
    return publicSender(await this.registrations.changeSender(caller, had, change, SenderBody));
  }

  @ApiOperation({ operationId: 'listSenders', summary: 'List the registered senders' })
  @ApiOkResponse({ type: SenderPage, description: 'In the order of their client ids.' })
  @Get('senders')
  async listSenders(@Query() { after = '', limit }: DirectoryQuery): Promise<SenderPage> {
    const senders = await this.senders.list(after, limit);
    return { items: senders.map(publicSender), next: senders.at(-1)?.client ?? after };
  }

  @ApiOperation({ operationId: 'getSender', summary: "Read a sender's registration" })
  @ApiOkResponse(SENDER)
  @Get('senders/:client')
  async getSender(@Param('client') client: string): Promise<SenderView> {
    return publicSender(await this.senders.get(client));
  }
}

function withWarnings(reply: FastifyReply, practice: Practice): PracticeView {
  const warnings = routeWarnings(practice.routes);
  sendWarnings(reply, warnings);
  return { ...publicPractice(practice), warnings: warnings.length > 0 ? warnings : undefined };
}
