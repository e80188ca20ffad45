import {
  applyDecorators,
  Controller,
  createParamDecorator,
  type ExecutionContext,
  Get,
  Res,
  UseGuards,
} from '@nestjs/common';
import { ApiHeader, ApiOperation, ApiResponse, ApiTags } from '@nestjs/swagger';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { Access, callerOf } from '@gpdocs/auth';
import { baseUrl, ByteBudget, fhirContent, fhirVersionOf, GivesBytes, portionOf, replyHeaders } from '@gpdocs/http';
import { type DocumentRequest, Inbox } from '@gpdocs/inbox';
import { Settings } from '@gpdocs/platform';
import { atVersion, binaryResource, parsePartId, toDocumentReference } from '@gpdocs/r4';
import { asksByParameter, FormatsGuard } from '../http/formats.guard';
import { sendRead } from '../http/versioned';
import { Binaries } from './binaries';
import { noSuchResource, Originals } from './originals';
import { sendBinary, wantsResource } from './send-binary';

type Params = { ods: string; id: string; type?: string; vid?: string };
type Wanted = DocumentRequest & Params;

const Read = createParamDecorator((_: unknown, context: ExecutionContext): Wanted => {
  const request = context.switchToHttp().getRequest<FastifyRequest<{ Params: Params }>>();
  return {
    ...request.params,
    actor: callerOf(request),
    ...portionOf(request, (content) => wantsResource(request, content)),
  };
});

function GivesResource(type: string): MethodDecorator {
  const headers = replyHeaders('ETag', 'Last-Modified');
  return applyDecorators(
    ApiHeader({ name: 'If-None-Match', required: false, description: 'The ETag of the version that you hold.' }),
    ApiResponse({ status: 200, description: 'The resource, with its ETag.', headers, content: fhirContent(type) }),
    ApiResponse({ status: 304, description: 'You hold this version already.', headers }),
  );
}

/** A read and its vread. */
function Reads(operationId: string, summary: string, ...types: string[]): MethodDecorator {
  return applyDecorators(
    ApiOperation({ operationId, summary }),
    ApiResponse({ status: 404, description: 'This practice has no such resource.' }),
    Access('read'),
    Get(types.flatMap((type) => [`${type}/:id`, `${type}/:id/_history/:vid`])),
  );
}

@ApiTags('FHIR')
@Controller('fhir/:ods')
export class ReadController {
  constructor(
    private readonly inbox: Inbox,
    private readonly binaries: Binaries,
    private readonly originals: Originals,
    private readonly budget: ByteBudget,
    private readonly settings: Settings,
  ) {}

  @GivesResource('DocumentReference')
  @Reads('readDocumentReference', 'Read a document as a DocumentReference', 'R4/DocumentReference')
  @UseGuards(FormatsGuard)
  async documentReference(@Read() wanted: Wanted, @Res() reply: FastifyReply): Promise<void> {
    const latest = await this.inbox.read(wanted);
    const document = wanted.vid === undefined ? latest : atVersion(latest, Number(wanted.vid));
    if (!document) throw noSuchResource();
    sendRead(reply, toDocumentReference(document, baseUrl(this.settings.publicUrl, wanted.ods)));
  }

  @GivesBytes('The file, or a Binary that holds it.', fhirContent('Binary'))
  @Reads('readBinary', "Fetch an attachment (MHD ITI-68): the Binary if Accept is FHIR's, else the bytes", 'R4/Binary')
  async binary(@Read() wanted: Wanted, @Res() reply: FastifyReply): Promise<void> {
    expectOnlyVersion(wanted);
    // A refusal must come before the document is marked collected.
    asksByParameter(reply.request);
    await this.budget.lease(async (lease) => {
      const content = await this.binaries.open(wanted, lease);
      await sendBinary(reply, binaryResource(wanted.id, content.contentType), content);
    }, wanted.actor.client);
  }

  @GivesResource('Bundle')
  @Reads(
    'readBundle',
    'Read a document Bundle as it came, which marks the document collected',
    'R4/Bundle',
    'STU3/Bundle',
  )
  @UseGuards(FormatsGuard)
  async bundle(@Read() wanted: Wanted, @Res() reply: FastifyReply): Promise<void> {
    expectOnlyVersion(wanted);
    const version = fhirVersionOf(reply.request);
    const isEntry = version === 'R4' && parsePartId(wanted.id)?.index !== undefined;
    await this.budget.lease(async (lease) => {
      const { originals } = this;
      sendRead(
        reply,
        await (isEntry ? originals.entry(wanted, 'Bundle', lease) : originals.bundle(wanted, version, lease)),
      );
    }, wanted.actor.client);
  }

  @GivesResource('Resource')
  @Reads('readEntry', 'Read a Patient, Encounter or other entry, as the submission that brought it gave it', 'R4/:type')
  @UseGuards(FormatsGuard)
  async entry(@Read() wanted: Wanted, @Res() reply: FastifyReply): Promise<void> {
    expectOnlyVersion(wanted);
    await this.budget.lease(
      async (lease) => sendRead(reply, await this.originals.entry(wanted, wanted.type ?? '', lease)),
      wanted.actor.client,
    );
  }
}

function expectOnlyVersion({ vid = '1' }: Wanted): void {
  if (vid !== '1') throw noSuchResource();
}
