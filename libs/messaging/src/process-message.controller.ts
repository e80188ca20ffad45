import { Controller, Param, Post, Res } from '@nestjs/common';
import { ApiHeader, ApiOperation, ApiResponse, ApiTags } from '@nestjs/swagger';
import type { FastifyReply } from 'fastify';
import { DEFAULT_WORKFLOW_ID } from '@gpdocs/classification';
import { header, sendResource } from '@gpdocs/http';
import { HttpIntake, infrastructureAnswer, itk3Reader, itk3Response, TakesSubmission } from '@gpdocs/ingestion';
import { Settings } from '@gpdocs/platform';

@ApiTags('Senders')
@Controller('fhir/:ods')
export class ProcessMessageController {
  constructor(
    private readonly intake: HttpIntake,
    private readonly settings: Settings,
  ) {}

  @ApiOperation({ summary: 'Submit an ITK3 message: Send Document or Transfer of Care' })
  @ApiHeader({ name: 'Mex-WorkflowID', required: false, description: `${DEFAULT_WORKFLOW_ID} if absent.` })
  @ApiResponse({ status: 200, description: 'Stored. The body is an ITK3 response with the code 20013.' })
  @TakesSubmission('An STU3 message Bundle.')
  @Post('STU3/$process-message')
  async stu3(@Param('ods') ods: string, @Res() reply: FastifyReply): Promise<void> {
    const workflowId = header(reply.request, 'mex-workflowid') ?? DEFAULT_WORKFLOW_ID;
    const route = { ods, channel: 'process-message', reader: itk3Reader(workflowId), workflowId } as const;
    const { submission } = await this.intake.submit(reply, route);
    if (submission.details.envelope?.isResponse) return void reply.status(202).send();
    const practice = ods.toUpperCase();
    const from = { ods: practice, endpoint: `${this.settings.publicUrl}/fhir/${encodeURIComponent(practice)}/STU3` };
    sendResource(reply, 200, itk3Response(submission, infrastructureAnswer(submission), from));
  }
}
