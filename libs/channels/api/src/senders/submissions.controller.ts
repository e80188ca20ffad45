import { Body, Controller, Get, HttpCode, Param, Post, Query } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import { Access, type Caller, CurrentCaller } from '@gpdocs/auth';
import { idPage, ReadsSmallBodies } from '@gpdocs/http';
import { Tracking, WithdrawBody } from '@gpdocs/inbox';
import { submissionView, SubmissionView } from './submission.view';
import { SubmissionsPage, SubmissionsQuery } from './submissions.dto';

@ApiTags('Senders')
@Access('submit')
@ReadsSmallBodies()
@Controller('api/v1/submissions')
export class SubmissionsController {
  constructor(private readonly tracking: Tracking) {}

  @ApiOperation({ summary: 'List your submissions, refused ones too' })
  @ApiOkResponse({ type: SubmissionsPage })
  @Get()
  async list(@CurrentCaller() caller: Caller, @Query() query: SubmissionsQuery): Promise<SubmissionsPage> {
    const submissions = await this.tracking.list(caller, query);
    return idPage(submissions.map(submissionView), query);
  }

  @ApiOperation({ summary: 'Learn what became of a submission' })
  @ApiOkResponse({ type: SubmissionView })
  @Get(':id')
  async read(@CurrentCaller() caller: Caller, @Param('id') id: string): Promise<SubmissionView> {
    return submissionView(await this.tracking.read(caller, id));
  }

  @ApiOperation({ summary: "Recall a submission's letters" })
  @ApiOkResponse({ type: SubmissionView })
  @HttpCode(200)
  @Post(':id/withdraw')
  async withdraw(
    @CurrentCaller() caller: Caller,
    @Param('id') id: string,
    @Body() { note }: WithdrawBody,
  ): Promise<SubmissionView> {
    return submissionView(await this.tracking.withdraw(caller, id, note));
  }
}
