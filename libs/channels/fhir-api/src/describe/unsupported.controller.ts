import { All, Controller, Get, Req } from '@nestjs/common';
import { ApiExcludeController } from '@nestjs/swagger';
import type { FastifyRequest } from 'fastify';
import { errorIssue, OutcomeError } from '@gpdocs/fhir';
import { fhirVersionOf, Public } from '@gpdocs/http';

const SUPPORTED = {
  R4: 'a transaction; create and read of DocumentReference, Binary and a document Bundle; search of DocumentReference',
  STU3: 'create and read of a document Bundle (documents are searched on the R4 base)',
};
const SERVED = /^\/fhir\/[^/]+\/(?:R4\/(?:DocumentReference|Binary)|\w+\/Bundle)(\/[^/?]+)?(?:\?|$)/;

/** Whatever no other route on a base takes. It does nothing but say what is supported. */
@ApiExcludeController()
@Public()
@Controller('fhir/:ods')
export class UnsupportedController {
  @All(['R4/*', 'STU3/*', 'STU3'])
  other(@Req() request: FastifyRequest): never {
    const served = SERVED.exec(request.url);
    if (served && ['PUT', 'PATCH', 'DELETE'].includes(request.method)) {
      const text = 'A letter cannot be changed or deleted. Send one that replaces it, or withdraw its submission.';
      const issue = errorIssue('not-supported', 'BAD_REQUEST', text, 'http.method');
      throw new OutcomeError(405, [issue], { allow: served[1] ? 'GET' : 'POST' });
    }
    const text = `This is a document inbox, which supports: ${SUPPORTED[fhirVersionOf(request)]}; $process-message; $validate; and metadata.`;
    throw new OutcomeError(404, [errorIssue('not-supported', 'NO_RECORD_FOUND', text, 'http.url')]);
  }

  @Get('R4')
  base(@Req() request: FastifyRequest): never {
    return this.other(request);
  }
}
