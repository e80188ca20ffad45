import { Controller, Get, Param, Res, UseGuards } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiProperty, ApiPropertyOptional, ApiTags } from '@nestjs/swagger';
import type { FastifyReply } from 'fastify';
import { LOCAL_ISSUER, localTokenMetadata, SCOPES, SigningKeys } from '@gpdocs/auth';
import { isRegisteredCode, Practices } from '@gpdocs/directory';
import { notFound } from '@gpdocs/fhir';
import { baseUrl, fhirContent, fhirVersionOf, Public, sendResource } from '@gpdocs/http';
import { Settings } from '@gpdocs/platform';
import { FormatsGuard } from '../http/formats.guard';
import { capabilityStatement } from './capability-statement';
import { messageDefinitions } from './message-definitions';

class SmartConfiguration {
  @ApiProperty({ example: 'https://id.example.org/token' }) token_endpoint!: string;
  @ApiPropertyOptional() jwks_uri?: string;
  @ApiProperty({ example: ['client_credentials'] }) grant_types_supported!: string[];
  @ApiProperty({ example: ['client_secret_basic'] }) token_endpoint_auth_methods_supported!: string[];
  @ApiPropertyOptional() token_endpoint_auth_signing_alg_values_supported?: string[];
  @ApiProperty({ example: ['S256'] }) code_challenge_methods_supported!: string[];
  @ApiProperty({ example: [SCOPES.submit] }) scopes_supported!: string[];
  @ApiProperty({ example: ['permission-v2'] }) capabilities!: string[];
}

@ApiTags('FHIR')
@Public()
@Controller('fhir/:ods')
export class MetadataController {
  constructor(
    private readonly practices: Practices,
    private readonly keys: SigningKeys,
    private readonly settings: Settings,
  ) {}

  @ApiOperation({ operationId: 'readCapabilities', summary: "The base's CapabilityStatement" })
  @ApiOkResponse({ description: 'What the base supports.', content: fhirContent('CapabilityStatement') })
  @UseGuards(FormatsGuard)
  @Get(['R4/metadata', 'STU3/metadata'])
  async metadata(@Param('ods') ods: string, @Res() reply: FastifyReply): Promise<void> {
    const { name } = await this.practice(ods);
    const version = fhirVersionOf(reply.request);
    const base = baseUrl(this.settings.publicUrl, ods, version);
    sendResource(reply, 200, capabilityStatement({ version, base, practiceName: name }));
  }

  @ApiOperation({
    operationId: 'readMessageDefinition',
    summary: 'Read the definition of a message that the base takes or sends',
  })
  @ApiOkResponse({ description: 'The definition.', content: fhirContent('MessageDefinition') })
  @Get(['R4/MessageDefinition/:id', 'STU3/MessageDefinition/:id'])
  async messageDefinition(
    @Param('ods') ods: string,
    @Param('id') id: string,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    await this.practice(ods);
    const version = fhirVersionOf(reply.request);
    const definition = messageDefinitions(version, baseUrl(this.settings.publicUrl, ods, version)).find(
      (one) => one.id === id,
    );
    if (!definition) throw notFound("There is no such MessageDefinition. The base's metadata lists them.");
    sendResource(reply, 200, definition);
  }

  /** All but the scopes is the issuer's own word, with OAuth's defaults where it says nothing. */
  @ApiOperation({ operationId: 'readSmartConfiguration', summary: 'Where and how to get a token' })
  @ApiOkResponse({ description: "SMART's discovery document.", type: SmartConfiguration })
  @Get(['R4/.well-known/smart-configuration', 'STU3/.well-known/smart-configuration'])
  async smartConfiguration(@Param('ods') ods: string): Promise<object> {
    await this.practice(ods);
    const isLocal = this.keys.issuer === LOCAL_ISSUER;
    const issuer = isLocal ? localTokenMetadata(this.settings) : await this.keys.discovery();
    const methods = [issuer.token_endpoint_auth_methods_supported ?? 'client_secret_basic'].flat().map(String);
    return {
      token_endpoint: issuer.token_endpoint,
      jwks_uri: issuer.jwks_uri,
      grant_types_supported: ['client_credentials'],
      token_endpoint_auth_methods_supported: methods,
      token_endpoint_auth_signing_alg_values_supported: issuer.token_endpoint_auth_signing_alg_values_supported,
      code_challenge_methods_supported: ['S256'],
      scopes_supported: [SCOPES.submit, SCOPES.read, SCOPES.decide],
      capabilities: [
        'permission-v1',
        'permission-v2',
        ...(methods.some((method) => method.startsWith('client_secret')) ? ['client-confidential-symmetric'] : []),
        ...(methods.includes('private_key_jwt') ? ['client-confidential-asymmetric'] : []),
      ],
    };
  }

  private async practice(ods: string): Promise<{ name: string }> {
    return isRegisteredCode(ods) ? { name: "each patient's registered practice" } : this.practices.get(ods);
  }
}
