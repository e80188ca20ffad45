import { applyDecorators, Controller, Param, Post, Res, UseGuards } from '@nestjs/common';
import { ApiHeader, ApiOperation, type ApiOperationOptions, ApiResponse, ApiTags } from '@nestjs/swagger';
import type { FastifyReply } from 'fastify';
import { Access } from '@gpdocs/auth';
import type { FhirVersion, Resource } from '@gpdocs/fhir';
import { root } from '@gpdocs/fhir-letters';
import { baseUrl, BYTES, fhirContent, header, replyHeaders, sendResource, sendWarnings } from '@gpdocs/http';
import type { Document } from '@gpdocs/inbox';
import { transferOfCareReader } from '@gpdocs/itk3';
import { Settings } from '@gpdocs/platform';
import {
  documentBundleReader,
  documentReferenceReader,
  entryView,
  toDocumentReference,
  transactionReader,
} from '@gpdocs/r4';
import { FormatsGuard } from '../http/formats.guard';
import { preferredReturn } from '../http/prefer';
import { SUBMITTED, TakesSubmission } from '../http/takes-submission.decorator';
import { type Created, sendCreated } from '../http/versioned';
import { BinaryService } from './binary.service';
import { CreateService, type Filed } from './create.service';
import { asFiled, PURGED, transactionResponse } from './transaction-response';

const PREFER = { name: 'Prefer', required: false, description: 'return=minimal, representation or OperationOutcome' };

const CREATED = replyHeaders('Location', 'ETag', 'Last-Modified');

/** Prefer chooses between the resource, an OperationOutcome and no body. */
function Creates(type: string, operation: ApiOperationOptions): MethodDecorator {
  const answer = {
    headers: { ...CREATED, ...(type !== 'Binary' && SUBMITTED) },
    content: fhirContent(type, 'OperationOutcome'),
  };
  return applyDecorators(
    ApiOperation({ operationId: `create${type}`, ...operation }),
    ApiHeader(PREFER),
    ApiResponse({ status: 201, description: 'Stored. Location says where it can be read.', ...answer }),
    ApiResponse({ status: 200, description: 'A repeat: the first answer again.', ...answer }),
  );
}

@ApiTags('FHIR')
@Controller('fhir/:ods')
export class CreateController {
  constructor(
    private readonly creates: CreateService,
    private readonly binaries: BinaryService,
    private readonly settings: Settings,
  ) {}

  @ApiOperation({ operationId: 'submitTransaction', summary: 'Submit a transaction (MHD ITI-65)' })
  @ApiHeader(PREFER)
  @ApiResponse({
    status: 200,
    description: 'All of it is stored. The body is a transaction-response.',
    headers: SUBMITTED,
    content: fhirContent('Bundle'),
  })
  @TakesSubmission('An R4 transaction with one or more documents.')
  @UseGuards(FormatsGuard)
  @Post('R4')
  async transaction(@Param('ods') ods: string, @Res() reply: FastifyReply): Promise<void> {
    const filed = await this.creates.submit(reply, ods, transactionReader);
    const wanted = preferredReturn(reply.request, 'minimal');
    const locations = await this.creates.locations(filed);
    sendResource(reply, 200, transactionResponse(filed, locations, this.baseOf(filed), wanted));
  }

  @Creates('DocumentReference', { summary: 'Create a DocumentReference (MHD ITI-105)' })
  @ApiHeader({ name: 'If-None-Exist', required: false, description: 'A further key under which this is a repeat.' })
  @TakesSubmission(
    'An R4 DocumentReference, with its content inline or in a Binary that this sender has uploaded.',
    'DocumentReference',
  )
  @UseGuards(FormatsGuard)
  @Post('R4/DocumentReference')
  async documentReference(@Param('ods') ods: string, @Res() reply: FastifyReply): Promise<void> {
    const filed = await this.creates.submit(
      reply,
      ods,
      documentReferenceReader(header(reply.request, 'if-none-exist')),
    );
    const base = this.baseOf(filed);
    const resourceOf = (document: Document): Resource => toDocumentReference(asFiled(document, filed), base);
    // The resource has no place for a repeat's warnings, and as it was first filed it would hide a withdrawal.
    sendCreated(
      reply,
      created(filed, base, resourceOf),
      filed.warnings.length > 0 ? 'operationoutcome' : 'representation',
    );
  }

  @Creates('Binary', {
    summary: 'Upload a file, for a DocumentReference to point at',
    requestBody: {
      description: 'The file under its own type, or a Binary.',
      required: true,
      content: { 'application/pdf': BYTES, '*/*': BYTES, ...fhirContent('Binary') },
    },
  })
  @Access('submit')
  @Post('R4/Binary')
  async binary(@Param('ods') ods: string, @Res() reply: FastifyReply): Promise<void> {
    const uploaded = await this.binaries.upload(reply.request, ods);
    // The usual answer is the resource, which has no place for them.
    sendWarnings(
      reply,
      uploaded.issues.map(({ text }) => text),
    );
    sendCreated(reply, uploaded, 'representation');
  }

  @Creates('Bundle', { summary: 'Submit a document Bundle' })
  @TakesSubmission('An R4 Bundle of type document.')
  @UseGuards(FormatsGuard)
  @Post('R4/Bundle')
  r4Bundle(@Param('ods') ods: string, @Res() reply: FastifyReply): Promise<void> {
    return this.bundle(reply, ods, 'R4');
  }

  @Creates('Bundle', { summary: 'Submit a Transfer of Care letter with no ITK3 message around it' })
  @TakesSubmission('An STU3 Bundle of type document.')
  @UseGuards(FormatsGuard)
  @Post('STU3/Bundle')
  stu3Bundle(@Param('ods') ods: string, @Res() reply: FastifyReply): Promise<void> {
    return this.bundle(reply, ods, 'STU3');
  }

  /** It may have gone to another practice than the one in the URL. */
  private baseOf({ submission }: Filed, version?: FhirVersion): string {
    return baseUrl(this.settings.publicUrl, submission.practice ?? '', version);
  }

  private async bundle(reply: FastifyReply, ods: string, version: FhirVersion): Promise<void> {
    const filed = await this.creates.submit(reply, ods, version === 'R4' ? documentBundleReader : transferOfCareReader);
    const resourceOf = ({ id, receivedAt }: Document): Resource => entryView(root(filed.resource), id, receivedAt);
    const base = this.baseOf(filed, version);
    // A Bundle has no place for our flags, so the outcome is the usual answer.
    sendCreated(reply, created(filed, base, resourceOf), 'operationoutcome');
  }
}

/** What a create made. For a repeat whose document has been purged since, only its id is left to give. */
function created(filed: Filed, base: string, resourceOf: (document: Document) => Resource): Created {
  const { isNew, submission, resource, ids, documents } = filed;
  const { issues } = submission.details;
  if (documents[0]) return { base, isNew, issues, resource: resourceOf(documents[0]) };
  const named = { resourceType: resource.resourceType, id: ids[0] };
  return { base, isNew, issues: [...issues, PURGED], resource: named, isGone: true };
}
