import { applyDecorators, Controller, Param, Post, Res } from '@nestjs/common';
import { ApiHeader, ApiOperation, ApiQuery, ApiResponse, ApiTags } from '@nestjs/swagger';
import type { FastifyReply } from 'fastify';
import { badRequest } from '@gpdocs/fhir';
import { fhirContent, header, sendResource } from '@gpdocs/http';
import type { Receipt, Submission } from '@gpdocs/ingestion';
import { DEFAULT_WORKFLOW_ID } from '@gpdocs/itk3';
import { CHANNELS, FhirSubmissions } from '../http/fhir-submissions';
import { SUBMITTED, TakesSubmission } from '../http/takes-submission.decorator';
import { AsyncMessages, messageReader } from './async-messages';
import { HttpResponses } from './http-responses';

const ANSWER = { headers: SUBMITTED, content: fhirContent('Bundle') };

function TakesMessage(description: string): MethodDecorator {
  return applyDecorators(
    ApiQuery({ name: 'async', required: false, type: Boolean, description: 'Answer later, at your own endpoint.' }),
    ApiQuery({ name: 'response-url', required: false, type: String, description: 'Your registered endpoint.' }),
    ApiResponse({
      status: 202,
      description: 'Taken with async=true, or a response that has been recorded. No body.',
      headers: SUBMITTED,
    }),
    TakesSubmission(description),
  );
}

@ApiTags('Senders')
@Controller('fhir/:ods')
export class ProcessMessageController {
  constructor(
    private readonly submissions: FhirSubmissions,
    private readonly later: AsyncMessages,
    private readonly responses: HttpResponses,
  ) {}

  @ApiOperation({ operationId: 'processMessage', summary: 'Submit an ITK3 message: Send Document or Transfer of Care' })
  @ApiHeader({ name: 'Mex-WorkflowID', required: false, description: `${DEFAULT_WORKFLOW_ID} if absent.` })
  @ApiResponse({ status: 200, description: 'Stored. The body is an ITK3 response with the code 20013.', ...ANSWER })
  @TakesMessage('An STU3 message Bundle.')
  @Post('STU3/$process-message')
  stu3(@Param('ods') ods: string, @Res() reply: FastifyReply): Promise<void> {
    return this.process(reply, ods, header(reply.request, 'mex-workflowid') ?? DEFAULT_WORKFLOW_ID);
  }

  @ApiOperation({ operationId: 'processMessage', summary: 'Submit an R4 message that carries documents' })
  @ApiResponse({ status: 200, description: 'Stored. The body is the response message.', ...ANSWER })
  @TakesMessage('An R4 message Bundle with DocumentReferences or a document Bundle.')
  @Post('R4/$process-message')
  r4(@Param('ods') ods: string, @Res() reply: FastifyReply): Promise<void> {
    return this.process(reply, ods);
  }

  private async process(reply: FastifyReply, ods: string, workflowId?: string): Promise<void> {
    const { async = 'false', 'response-url': url } = reply.request.query as Record<string, unknown>;
    const takeLater = (submission: Submission): Promise<Receipt> => {
      if (async !== 'true') throw badRequest('async must be true or false.', 'http.async');
      if (url !== undefined && typeof url !== 'string') throw badRequest('Give one response-url.', 'http.response-url');
      return this.later.take(submission, url);
    };
    const route = { ods, channel: CHANNELS.messages, reader: messageReader(workflowId), workflowId };
    const { outcome, submission } = await this.submissions.submit(
      reply,
      route,
      async === 'false' ? undefined : takeLater,
    );
    if (outcome === 'queued' || submission.details.envelope?.isResponse) void reply.status(202).send();
    else sendResource(reply, 200, this.responses.response(submission));
  }
}
