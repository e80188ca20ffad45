import { Body, Controller, HttpCode, Param, Patch, Post } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import { Access, type Caller, CurrentCaller } from '@gpdocs/auth';
import { ReadsSmallBodies } from '@gpdocs/http';
import { CommentBody, Decisions, Teamwork, TriageBody } from '@gpdocs/inbox';
import { documentView, DocumentView } from './document.view';

@ApiTags('Inbox')
@Access('decide')
@ReadsSmallBodies()
@Controller('api/v1/gp-practice/:ods/documents/:id')
export class TeamworkController {
  constructor(
    private readonly teamwork: Teamwork,
    private readonly decisions: Decisions,
  ) {}

  @ApiOperation({
    operationId: 'triageDocument',
    summary: 'Assign a document, move it, or change its urgency. No sender sees this.',
  })
  @ApiOkResponse({ type: DocumentView })
  @Patch()
  async triage(
    @CurrentCaller() actor: Caller,
    @Param('ods') ods: string,
    @Param('id') id: string,
    @Body() body: TriageBody,
  ): Promise<DocumentView> {
    return documentView(await this.teamwork.triage({ actor, ods, id }, body));
  }

  @ApiOperation({ operationId: 'commentOnDocument', summary: 'Comment on a document. No sender sees this.' })
  @ApiOkResponse({ type: DocumentView })
  @HttpCode(200)
  @Post('comments')
  async comment(
    @CurrentCaller() actor: Caller,
    @Param('ods') ods: string,
    @Param('id') id: string,
    @Body() { text }: CommentBody,
  ): Promise<DocumentView> {
    return documentView(await this.teamwork.comment({ actor, ods, id }, text));
  }

  @ApiOperation({ operationId: 'undoDecision', summary: 'Take back a decision that has just been made on the pages' })
  @ApiOkResponse({ type: DocumentView })
  @HttpCode(200)
  @Post('undo')
  async undo(
    @CurrentCaller() actor: Caller,
    @Param('ods') ods: string,
    @Param('id') id: string,
  ): Promise<DocumentView> {
    return documentView(await this.decisions.undo({ actor, ods, id }));
  }
}
