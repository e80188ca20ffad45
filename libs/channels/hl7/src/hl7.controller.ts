import { Controller, Param, Post, Res } from '@nestjs/common';
import { ApiBody, ApiConsumes, ApiOperation, ApiResponse, ApiTags } from '@nestjs/swagger';
import type { FastifyReply } from 'fastify';
import { Access, callerOf } from '@gpdocs/auth';
import type { OutcomeError } from '@gpdocs/fhir';
import { ackOf, type Answered, HL7V2_MEDIA_TYPE, hl7v2Standard, peekHeader } from '@gpdocs/hl7v2';
import { header, parseMediaType, readBody, replyHeaders } from '@gpdocs/http';
import { IngestionService } from '@gpdocs/ingestion';
import { Settings } from '@gpdocs/platform';
import { CHANNELS, Hl7Service } from './hl7.service';

const MEDIA_TYPES = [HL7V2_MEDIA_TYPE, 'application/hl7-v2+er7', 'application/hl7-v2', 'text/plain'];

/** Refusals that are about the sender, the practice or the request, and not about the message. */
const HTTP_STATUSES = [403, 404, 408, 413, 415];

@ApiTags('Senders')
@Controller('hl7/:ods')
export class Hl7Controller {
  constructor(
    private readonly hl7: Hl7Service,
    private readonly ingestion: IngestionService,
    private readonly settings: Settings,
  ) {}

  @ApiOperation({ operationId: 'submitHl7Message', summary: 'Submit an HL7 v2 MDM or ORU message to a practice' })
  @ApiConsumes(...MEDIA_TYPES)
  @ApiBody({ description: 'One message.', schema: { type: 'string' } })
  @ApiResponse({
    status: 200,
    description: 'An ACK, whose MSA-1 says whether the message is stored or refused.',
    headers: replyHeaders('X-Submission-ID'),
    content: Object.fromEntries(MEDIA_TYPES.map((type) => [type, { schema: { type: 'string' } }])),
  })
  @ApiResponse({ status: '4XX', description: 'An OperationOutcome, for a fault of token, practice or size.' })
  @ApiResponse({ status: 503, description: 'Send it again after Retry-After. A repeat is harmless.' })
  @Access('submit')
  @Post()
  async submit(@Param('ods') ods: string, @Res() reply: FastifyReply): Promise<void> {
    const { request } = reply;
    const actor = callerOf(request);
    const { type, parameters } = parseMediaType(request.headers['content-type']);
    const charset = parameters.get('charset');
    const answered: Answered = { header: undefined, settings: await this.hl7.settingsOf(actor.client) };
    const standard = hl7v2Standard(answered.settings);
    const origin = { channel: CHANNELS.http, standard, actor, requestId: header(request, 'x-request-id') };

    const receipt = await this.ingestion.receive(ods, origin, async (lease) => {
      const body = await readBody(request.raw, this.settings.maxBodyBytes, lease);
      answered.header = peekHeader(body, charset);
      return { body, charset };
    });
    void reply.header('x-submission-id', receipt.submission.id);
    if (receipt.outcome === 'refused' && isAboutTheRequest(receipt.refusal)) throw receipt.refusal;
    const replyType = MEDIA_TYPES.includes(type) ? type : HL7V2_MEDIA_TYPE;
    void reply.status(200).type(`${replyType}; charset=utf-8`).send(ackOf(answered, receipt));
  }
}

function isAboutTheRequest({ status, issues }: OutcomeError): boolean {
  return HTTP_STATUSES.includes(status) || issues.some(({ cause }) => cause === 'unroutable');
}
