import { Body, Controller, Get, HttpCode, Param, Post, Query, Res } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import type { FastifyReply } from 'fastify';
import { Access, type Caller, CurrentCaller, RouteAccess } from '@gpdocs/auth';
import { closeSignal, GivesBytes, portionOf, ReadsSmallBodies, sendContent } from '@gpdocs/http';
import { Decisions, Feed, Inbox, RejectBody } from '@gpdocs/inbox';
import { documentView, DocumentView } from './document.view';
import { FeedPage, FeedQuery } from './documents.dto';

@ApiTags('Inbox')
@ReadsSmallBodies()
@Controller('api/v1/gp-practice/:ods/documents')
export class DocumentsController {
  constructor(
    private readonly access: RouteAccess,
    private readonly feed: Feed,
    private readonly inbox: Inbox,
    private readonly decisions: Decisions,
  ) {}

  @ApiOperation({ summary: "Poll a practice's feed, oldest first" })
  @ApiOkResponse({ type: FeedPage })
  @Access('read')
  @Get()
  async list(
    @CurrentCaller() actor: Caller,
    @Param('ods') ods: string,
    @Query() query: FeedQuery,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<FeedPage> {
    const admitAgain = (): Promise<void> => this.access.admitAgain(reply.request);
    const { documents, next } = await this.feed.page(actor, ods, query, closeSignal(reply), admitAgain);
    return { items: documents.map(documentView), next };
  }

  @ApiOperation({ summary: 'Read a document' })
  @ApiOkResponse({ type: DocumentView })
  @Access('read')
  @Get(':id')
  async read(
    @CurrentCaller() actor: Caller,
    @Param('ods') ods: string,
    @Param('id') id: string,
  ): Promise<DocumentView> {
    return documentView(await this.inbox.read({ actor, ods, id }));
  }

  @ApiOperation({
    operationId: 'fetchAttachment',
    summary: 'Fetch an attachment (0 is the main one), which marks the document collected',
  })
  @Access('read')
  @GivesBytes('The file, under its own media type.')
  @Get(':id/attachments/:n')
  async attachment(
    @CurrentCaller() actor: Caller,
    @Param('ods') ods: string,
    @Param('id') id: string,
    @Param('n') n: string,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const request = { actor, ods, id, ...portionOf(reply.request) };
    await sendContent(reply, await this.inbox.attachment(request, /^\d+$/.test(n) ? Number(n) : -1));
  }

  @ApiOperation({
    operationId: 'fetchOriginal',
    summary: 'Fetch the submission exactly as it came, which marks the document collected',
  })
  @Access('read')
  @GivesBytes('The submission, under its own media type.')
  @Get(':id/original')
  async original(
    @CurrentCaller() actor: Caller,
    @Param('ods') ods: string,
    @Param('id') id: string,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    await sendContent(reply, await this.inbox.original({ actor, ods, id, ...portionOf(reply.request) }));
  }

  @ApiOperation({ summary: 'Accept a document' })
  @ApiOkResponse({ type: DocumentView })
  @Access('decide')
  @HttpCode(200)
  @Post(':id/accept')
  async accept(
    @CurrentCaller() actor: Caller,
    @Param('ods') ods: string,
    @Param('id') id: string,
  ): Promise<DocumentView> {
    return documentView(await this.decisions.accept({ actor, ods, id }));
  }

  @ApiOperation({ summary: 'Reject a document, with a reason. A sender by MESH never gets the note.' })
  @ApiOkResponse({ type: DocumentView })
  @Access('decide')
  @HttpCode(200)
  @Post(':id/reject')
  async reject(
    @CurrentCaller() actor: Caller,
    @Param('ods') ods: string,
    @Param('id') id: string,
    @Body() { reason, note }: RejectBody,
  ): Promise<DocumentView> {
    return documentView(await this.decisions.reject({ actor, ods, id }, { reason, note: note || null }));
  }
}
