import { Controller, Post, Req, Res, UseGuards } from '@nestjs/common';
import { ApiBody, ApiConsumes, ApiOperation, ApiQuery, ApiResponse, ApiTags } from '@nestjs/swagger';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { Access, callerOf } from '@gpdocs/auth';
import { isRegisteredCode, Practices } from '@gpdocs/directory';
import {
  badRequest,
  child,
  children,
  type Element,
  isError,
  isResource,
  type Issue,
  Model,
  notFound,
  operationOutcome,
  type Parsed,
  parseResource,
  text,
} from '@gpdocs/fhir';
import { bodyFormat, ByteBudget, fhirContent, fhirVersionOf, readBody, schemaNamed, sendResource } from '@gpdocs/http';
import { Settings } from '@gpdocs/platform';
import { Validator } from '@gpdocs/validation';
import { FormatsGuard } from '../http/formats.guard';

type Request = FastifyRequest<{
  Params: { ods: string; type?: string };
  Querystring: { profile?: string | string[]; mode?: string | string[] };
}>;

const VALID: Issue = { severity: 'information', code: 'informational', text: 'No errors were found.' };

@ApiTags('FHIR')
@Controller('fhir/:ods')
export class ValidateController {
  constructor(
    private readonly validator: Validator,
    private readonly practices: Practices,
    private readonly budget: ByteBudget,
    private readonly settings: Settings,
  ) {}

  @ApiOperation({
    operationId: 'validateResource',
    summary: 'Validate a resource as FHIR, with no inbox rules. Nothing is stored',
  })
  @ApiConsumes('application/fhir+json', 'application/fhir+xml')
  @ApiBody({ description: 'The resource, or Parameters with resource and profile.', schema: schemaNamed('Resource') })
  @ApiQuery({ name: 'profile', type: String, required: false, description: 'A profile to apply as well.' })
  @ApiResponse({
    status: 200,
    description: 'An OperationOutcome, whether the resource is valid or not.',
    content: fhirContent('OperationOutcome'),
  })
  @ApiResponse({ status: 400, description: 'It could not be validated, as when it cannot be parsed.' })
  @Access('submit')
  @UseGuards(FormatsGuard)
  @Post(['R4/$validate', 'R4/:type/$validate', 'STU3/$validate', 'STU3/:type/$validate'])
  async validate(@Req() request: Request, @Res() reply: FastifyReply): Promise<void> {
    if (!isRegisteredCode(request.params.ods)) await this.practices.get(request.params.ods);
    const options = { version: fhirVersionOf(request), ...bodyFormat(request) };
    const issues = await this.budget.lease(async (lease) => {
      const sent = await parseResource(await readBody(request.raw, this.settings.maxBodyBytes, lease), options);
      const given = (name: 'profile' | 'mode'): string[] => [request.query[name] ?? [], valuesIn(sent, name)].flat();
      if (given('mode').some((mode) => mode === 'update' || mode === 'delete')) {
        throw badRequest('Nothing can be updated or deleted here, so leave mode out, or make it create.', 'http.mode');
      }
      const parsed = unwrapped(sent);
      expectType(parsed, request.params.type);
      return this.validator.validate(parsed, { profiles: given('profile').filter(Boolean) });
    }, callerOf(request).client);
    sendResource(reply, 200, operationOutcome(issues.some(isError) ? issues : [VALID, ...issues]));
  }
}

function parametersNamed({ resource }: Parsed, name: string): Element[] {
  return resource.resourceType === 'Parameters'
    ? children(resource, 'parameter').filter((one) => one.name === name)
    : [];
}

function valuesIn(sent: Parsed, name: string): string[] {
  if (parametersNamed(sent, 'resource').length === 0) return [];
  const keys = ['valueUri', 'valueCanonical', 'valueUrl', 'valueString', 'valueCode'];
  return parametersNamed(sent, name).flatMap((parameter) => keys.flatMap((key) => text(parameter, key) ?? []));
}

/** Parameters with no `resource` are themselves the resource to validate. */
function unwrapped(sent: Parsed): Parsed {
  const [parameter, ...more] = parametersNamed(sent, 'resource');
  if (!parameter) return sent;
  const resource = child(parameter, 'resource');
  if (more.length > 0 || !isResource(resource) || !Model.of(sent.version).resource(resource.resourceType)) {
    throw badRequest(
      `Give the parameter resource once, with a FHIR ${sent.version} resource in it.`,
      'Parameters.parameter',
    );
  }
  const issues = sent.issues.map((issue) => ({
    ...issue,
    expression: issue.expression?.replace(/^Parameters\.parameter\[\d+\]\.resource/, resource.resourceType),
  }));
  return { ...sent, resource, issues };
}

function expectType({ resource, version }: Parsed, type: string | undefined): void {
  if (type === undefined || type.toLowerCase() === resource.resourceType.toLowerCase()) return;
  if (!Model.of(version).resource(type)) throw notFound(`The URL names no type of resource that FHIR ${version} has.`);
  throw badRequest(`The URL says ${type}, but the resource is a ${resource.resourceType}.`, 'http.url');
}
