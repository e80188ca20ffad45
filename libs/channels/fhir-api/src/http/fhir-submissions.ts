import { Injectable } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { callerOf } from '@gpdocs/auth';
import { type FhirReader, fhirStandard } from '@gpdocs/fhir-letters';
import { bodyFormat, header, type Lease, readBody, sendWarnings } from '@gpdocs/http';
import {
  type Body,
  type Channel,
  IngestionMetrics,
  IngestionService,
  type Origin,
  type Receipt,
  type Submission,
} from '@gpdocs/ingestion';
import { Settings } from '@gpdocs/platform';
import { Validator } from '@gpdocs/validation';

export const CHANNELS = {
  gpPractice: { name: 'gp-practice' },
  messages: { name: 'process-message' },
  rest: { name: 'fhir-rest' },
} satisfies Record<string, Channel>;

export type FhirRoute = Pick<Origin, 'channel' | 'workflowId'> & { ods: string; reader: FhirReader };

/** Hands FHIR requests to the pipeline. */
@Injectable()
export class FhirSubmissions {
  constructor(
    private readonly ingestion: IngestionService,
    private readonly validator: Validator,
    private readonly settings: Settings,
    metrics: IngestionMetrics,
  ) {
    metrics.expect(...Object.values(CHANNELS));
  }

  /** Sets X-Submission-ID, and throws a refusal once it is on record. */
  async submit(
    reply: FastifyReply,
    { ods, reader, ...route }: FhirRoute,
    take?: (submission: Submission) => Promise<Receipt>,
  ): Promise<Exclude<Receipt, { outcome: 'refused' }>> {
    const { request } = reply;
    const standard = fhirStandard(this.validator, reader);
    const origin = { ...route, standard, actor: callerOf(request), requestId: header(request, 'x-request-id') };
    const read = async (lease: Lease): Promise<Body> => ({
      ...bodyFormat(request),
      body: await readBody(request.raw, this.settings.maxBodyBytes, lease),
    });
    const receipt = await this.ingestion.receive(ods, origin, read, take);
    void reply.header('x-submission-id', receipt.submission.id);
    if (receipt.outcome === 'refused') throw receipt.refusal;
    // A sender may have asked for no body.
    sendWarnings(
      reply,
      (receipt.warnings ?? []).map(({ text }) => text),
    );
    return receipt;
  }
}
