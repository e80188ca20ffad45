import { applyDecorators, Controller, Param, Post, Res } from '@nestjs/common';
import { ApiHeader, ApiOperation, ApiQuery, ApiResponse, ApiTags } from '@nestjs/swagger';
import type { FastifyReply } from 'fastify';
import { DEFAULT_WORKFLOW_ID } from '@gpdocs/classification';
import { badRequest } from '@gpdocs/fhir';
import { header, sendResource } from '@gpdocs/http';
import {
  type Arrival,
  HttpIntake,
  itk3Reader,
  Pipeline,
  r4MessageReader,
  type Receipt,
  type Route,
  TakesSubmission,
} from '@gpdocs/ingestion';
import { AsyncMessages } from './async-messages';
import { Responder } from './responses/responder';

function TakesMessage(description: string): MethodDecorator {
  return applyDecorators(
    ApiQuery({ name: 'async', required: false, type: Boolean, description: 'Answer later, at your own endpoint.' }),
    ApiQuery({ name: 'response-url', required: false, type: String, description: 'Your registered endpoint.' }),
    ApiResponse({ status: 202, description: 'Taken with async=true, or a response that has been recorded. No body.' }),
    TakesSubmission(description),
  );
}

@ApiTags('Senders')
@Controller('fhir/:ods')
export class ProcessMessageController {
  constructor(
    private readonly intake: HttpIntake,
    private readonly pipeline: Pipeline,
    private readonly later: AsyncMessages,
    private readonly responder: Responder,
  ) {}

  @ApiOperation({ summary: 'Submit an ITK3 message: Send Document or Transfer of Care' })
  @ApiHeader({ name: 'Mex-WorkflowID', required: false, description: `${DEFAULT_WORKFLOW_ID} if absent.` })
  @ApiResponse({ status: 200, description: 'Stored. The body is an ITK3 response with the code 20013.' })
  @TakesMessage('An STU3 message Bundle.')
  @Post('STU3/$process-message')
  stu3(@Param('ods') ods: string, @Res() reply: FastifyReply): Promise<void> {
    const workflowId = header(reply.request, 'mex-workflowid') ?? DEFAULT_WORKFLOW_ID;
    return this.process(reply, { ods, channel: 'process-message', reader: itk3Reader(workflowId), workflowId });
  }

  @ApiOperation({ summary: 'Submit an R4 message that carries documents' })
  @ApiResponse({ status: 200, description: 'Stored. The body is the response message.' })
  @TakesMessage('An R4 message Bundle with DocumentReferences or a document Bundle.')
  @Post('R4/$process-message')
  r4(@Param('ods') ods: string, @Res() reply: FastifyReply): Promise<void> {
    return this.process(reply, { ods, channel: 'process-message', reader: r4MessageReader });
  }

  private async process(reply: FastifyReply, route: Route): Promise<void> {
    const query = reply.request.query as Record<string, unknown>;
    const { outcome, submission } = await this.intake.submit(reply, route, (arrival) => this.take(arrival, query));
    if (outcome === 'queued' || submission.details.envelope?.isResponse) void reply.status(202).send();
    else sendResource(reply, 200, this.responder.response(submission));
  }

  private take(arrival: Arrival, { async = 'false', 'response-url': url }: Record<string, unknown>): Promise<Receipt> {
    if (async === 'false') return this.pipeline.submit(arrival);
    if (async !== 'true') throw badRequest('async must be true or false.', 'http.async');
    if (url !== undefined && typeof url !== 'string') throw badRequest('Give one response-url.', 'http.response-url');
    return this.later.take(arrival, url);
  }
}
