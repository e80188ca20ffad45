import { Controller, Param, Post, Res } from '@nestjs/common';
import { ApiOperation, ApiResponse, ApiTags } from '@nestjs/swagger';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { type Issue, operationOutcome, OutcomeError } from '@gpdocs/fhir';
import { documentPath, fhirContent, replyHeaders, sendResource } from '@gpdocs/http';
import { Settings } from '@gpdocs/platform';
import { gpTransactionReader } from '@gpdocs/r4';
import { CHANNELS, FhirSubmissions } from '../http/fhir-submissions';
import { TakesSubmission } from '../http/takes-submission.decorator';

const ANSWER = { headers: replyHeaders('Location', 'X-Submission-ID'), content: fhirContent('OperationOutcome') };

@ApiTags('Senders')
@Controller('api/v1/gp-practice/:ods/documents')
export class GpPracticeController {
  constructor(
    private readonly submissions: FhirSubmissions,
    private readonly settings: Settings,
  ) {}

  @ApiOperation({ operationId: 'submitDocument', summary: 'Submit a letter to a practice' })
  @ApiResponse({
    status: 201,
    description: 'Stored. The OperationOutcome lists any flags, and Location is the document.',
    ...ANSWER,
  })
  @ApiResponse({ status: 200, description: 'A repeat: the first answer again.', ...ANSWER })
  @TakesSubmission(
    'An R4 transaction with a DocumentReference, Binary, Patient, Encounter, Practitioner and Organization.',
  )
  @Post()
  async submit(@Param('ods') ods: string, @Res() reply: FastifyReply): Promise<void> {
    const { outcome, submission } = await this.submissions
      .submit(reply, { ods, channel: CHANNELS.gpPractice, reader: gpTransactionReader })
      .catch((error: unknown) => asThisRouteSaysIt(error, ods, reply.request));
    const practice = submission.practice ?? '';
    const accepted: Issue = {
      severity: 'information',
      code: 'informational',
      text: `Bundle successfully processed and document accepted for GP practice ${practice}`,
    };
    void reply.header('location', this.settings.publicUrl + documentPath(practice, submission.documentIds[0] ?? ''));
    sendResource(reply, outcome === 'stored' ? 201 : 200, operationOutcome([accepted, ...submission.details.issues]));
  }
}

/** This route's senders expect 400 for a broken rule and 422 only for malware or no practice, and match on some sentences. */
function asThisRouteSaysIt(error: unknown, ods: string, { headers }: FastifyRequest): never {
  if (!(error instanceof OutcomeError) || error.status >= 500) throw error;
  const format = /xml/i.test(headers['content-type'] ?? '') ? 'XML' : 'JSON';
  const isUnknown = error.status === 404 && /^[\w-]{1,64}$/.test(ods);
  const reworded = ({ text, coding }: Issue): string => {
    if (isUnknown) return `Invalid GP practice ID: ${ods}`;
    return coding?.[0]?.code === 'MESSAGE_NOT_WELL_FORMED' ? `Invalid FHIR Bundle ${format}: ${text}` : text;
  };
  const issues = error.issues.map((issue) => ({ ...issue, text: reworded(issue) }));
  // The sentence that they match on gives no cause, so ours follows it.
  if (isUnknown) issues.push(...error.issues.map((issue): Issue => ({ ...issue, severity: 'information' })));
  throw new OutcomeError(
    error.status === 422 && !error.issues.some(({ cause }) => cause === 'malware' || cause === 'unroutable')
      ? 400
      : error.status,
    issues,
    error.headers,
  );
}
