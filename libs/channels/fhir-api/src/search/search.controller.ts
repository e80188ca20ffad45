import { applyDecorators, Controller, Get, Param, Post, Res, UseGuards } from '@nestjs/common';
import { ApiBody, ApiConsumes, ApiHeader, ApiOperation, ApiQuery, ApiResponse, ApiTags } from '@nestjs/swagger';
import type { FastifyReply } from 'fastify';
import { Access, callerOf } from '@gpdocs/auth';
import { fhirContent, parseMediaType, readBody, sendResource, unsupportedMedia, warnOfIgnored } from '@gpdocs/http';
import { FormatsGuard } from '../http/formats.guard';
import { preference } from '../http/prefer';
import { PARAMETERS } from './parameters';
import type { Pair } from './query';
import { Search } from './search';

const FORM = 'application/x-www-form-urlencoded';
const FORM_BYTES = 64 * 1024;

const DESCRIBED = [
  ...[...PARAMETERS].map(([name, { documentation }]) => ({ name, description: documentation })),
  { name: '_sort', description: 'date, _lastUpdated or _id; with - before it, descending.' },
  { name: '_count', description: 'Documents on a page: 50 unless given, and at most 500.' },
  { name: '_summary', description: 'count gives the total alone.' },
];
const FORM_FIELDS = Object.fromEntries(
  DESCRIBED.map(({ name, description }) => [name, { type: 'string', description }]),
);
const FOUND = {
  status: 200,
  description: 'A searchset. Follow its next link for more.',
  content: fhirContent('Bundle'),
};

@ApiHeader({ name: 'Prefer', required: false, description: 'handling=strict refuses a parameter that is not known.' })
@ApiTags('FHIR')
@Access('read')
@UseGuards(FormatsGuard)
@Controller('fhir/:ods/R4/DocumentReference')
export class SearchController {
  constructor(private readonly search: Search) {}

  @ApiOperation({ operationId: 'searchDocumentReferences', summary: "Search a practice's documents (MHD ITI-67)" })
  @applyDecorators(...DESCRIBED.map((parameter) => ApiQuery({ ...parameter, type: String, required: false })))
  @ApiResponse(FOUND)
  @Get()
  byQuery(@Param('ods') ods: string, @Res() reply: FastifyReply): Promise<void> {
    return this.answer(reply, ods, []);
  }

  @ApiOperation({
    operationId: 'searchDocumentReferencesByForm',
    summary: 'The same search with its parameters in a form, which keeps NHS numbers out of URLs',
  })
  @ApiConsumes(FORM)
  @ApiBody({ required: false, schema: { type: 'object', properties: FORM_FIELDS } })
  @ApiResponse(FOUND)
  @Post('_search')
  async byForm(@Param('ods') ods: string, @Res() reply: FastifyReply): Promise<void> {
    const { request } = reply;
    const body = await readBody(request.raw, FORM_BYTES);
    if (body.length > 0 && parseMediaType(request.headers['content-type']).type !== FORM) {
      throw unsupportedMedia(`Send the parameters of a search as ${FORM}.`);
    }
    const form = new URLSearchParams(body.toString().trim());
    if (form.has('_format')) request.query = { ...(request.query as object), _format: form.get('_format') };
    await this.answer(reply, ods, [...form]);
  }

  private async answer(reply: FastifyReply, ods: string, form: Pair[]): Promise<void> {
    const { request } = reply;
    const pairs = [...new URLSearchParams(/\?(.*)/s.exec(request.url)?.[1]), ...form];
    const strict = preference(request, 'handling') === 'strict';
    sendResource(
      reply,
      200,
      await this.search.run({ actor: callerOf(request), ods, pairs, strict, posted: form.length > 0 }, (names) =>
        warnOfIgnored(reply, names),
      ),
    );
  }
}
