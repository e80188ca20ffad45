import { applyDecorators } from '@nestjs/common';
import { ApiBody, ApiConsumes, ApiResponse } from '@nestjs/swagger';
import { Access } from '@gpdocs/auth';
import { replyHeaders, schemaNamed } from '@gpdocs/http';

const FHIR_TYPES = ['application/fhir+json', 'application/fhir+xml'];

/** The header on the answer to a submission. */
export const SUBMITTED = replyHeaders('X-Submission-ID');

/** A route on which a sender submits FHIR. */
export function TakesSubmission(description: string, type = 'Bundle'): MethodDecorator {
  return applyDecorators(
    Access('submit'),
    ApiConsumes(...FHIR_TYPES),
    ApiBody({ description, schema: schemaNamed(type) }),
    ApiResponse({
      status: 409,
      description: 'An earlier letter has the same identifier or request id, and other content.',
    }),
    ApiResponse({ status: 422, description: 'It breaks a rule of the inbox, holds malware, or cannot be routed.' }),
    ApiResponse({
      status: '4XX',
      description: 'Refused, with nothing filed. An OperationOutcome lists every fault.',
      headers: SUBMITTED,
    }),
    ApiResponse({ status: 503, description: 'Send it again after Retry-After. A repeat is harmless.' }),
  );
}
