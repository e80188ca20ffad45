import { Controller, Param, Post, Res } from '@nestjs/common';
import { ApiOperation, ApiResponse, ApiTags } from '@nestjs/swagger';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { type Issue, operationOutcome, OutcomeError } from '@gpdocs/fhir';
import { sendResource } from '@gpdocs/http';
import { documentPath } from '@gpdocs/inbox';
import { Settings } from '@gpdocs/platform';
import { gpTransactionReader } from '../readers/gp-transaction';
import { isMalware } from '../scanning/scanner';
import { HttpIntake } from './http-intake';
import { TakesSubmission } from './takes-submission.decorator';

@ApiTags('Senders')
@Controller('api/v1/gp-practice/:ods/documents')
export class GpPracticeController {
  constructor(
    private readonly intake: HttpIntake,
    private readonly settings: Settings,
  ) {}

  @ApiOperation({ summary: 'Submit a letter to a practice' })
  @ApiResponse({
    status: 201,
    description: 'Stored. The OperationOutcome lists any flags, and Location is the document.',
  })
  @ApiResponse({ status: 200, description: 'A repeat: the first answer again.' })
  @TakesSubmission(
    'An R4 transaction with a DocumentReference, Binary, Patient, Encounter, Practitioner and Organization.',
  )
  @Post()
  async submit(@Param('ods') ods: string, @Res() reply: FastifyReply): Promise<void> {
    const { outcome, submission } = await this.intake
      .submit(reply, { ods, channel: 'gp-practice', reader: gpTransactionReader })
      .catch((error: unknown) => asThisRouteSaysIt(error, ods, reply.request));
    const practice = ods.toUpperCase();
    const accepted: Issue = {
      severity: 'information',
      code: 'informational',
      text: `Bundle successfully processed and document accepted for GP practice ${practice}`,
    };
    void reply.header('location', this.settings.publicUrl + documentPath(practice, submission.documentIds[0] ?? ''));
    sendResource(reply, outcome === 'stored' ? 201 : 200, operationOutcome([accepted, ...submission.details.issues]));
  }
}

/** This route's senders expect 400 for a broken rule and 422 for malware alone, and match on some sentences. */
function asThisRouteSaysIt(error: unknown, ods: string, { headers }: FastifyRequest): never {
  if (!(error instanceof OutcomeError) || error.status >= 500) throw error;
  const format = /xml/i.test(headers['content-type'] ?? '') ? 'XML' : 'JSON';
  const reworded = ({ text, coding }: Issue): string => {
    if (error.status === 404 && /^[\w-]{1,64}$/.test(ods)) return `Invalid GP practice ID: ${ods}`;
    return coding?.[0]?.code === 'MESSAGE_NOT_WELL_FORMED' ? `Invalid FHIR Bundle ${format}: ${text}` : text;
  };
  const issues = error.issues.map((issue) => ({ ...issue, text: reworded(issue) }));
  throw new OutcomeError(error.status === 422 && !isMalware(error) ? 400 : error.status, issues, error.headers);
}
