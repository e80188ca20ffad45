import { Controller, Get, Param, Res, UseGuards } from '@nestjs/common';
import { ApiOperation, ApiTags } from '@nestjs/swagger';
import type { FastifyReply } from 'fastify';
import { LOCAL_ISSUER, localTokenMetadata, SCOPES, SigningKeys } from '@gpdocs/auth';
import { Practices } from '@gpdocs/directory';
import { fhirVersionOf, Public, sendResource } from '@gpdocs/http';
import { Settings } from '@gpdocs/platform';
import { baseUrl } from '../http/base';
import { FormatsGuard } from '../http/formats.guard';
import { capabilityStatement } from './capability-statement';

@ApiTags('FHIR')
@Public()
@Controller('fhir/:ods')
export class MetadataController {
  constructor(
    private readonly practices: Practices,
    private readonly keys: SigningKeys,
    private readonly settings: Settings,
  ) {}

  @ApiOperation({ summary: "The base's CapabilityStatement" })
  @UseGuards(FormatsGuard)
  @Get(['R4/metadata', 'STU3/metadata'])
  async metadata(@Param('ods') ods: string, @Res() reply: FastifyReply): Promise<void> {
    const { name } = await this.practices.get(ods);
    const version = fhirVersionOf(reply.request);
    const base = baseUrl(this.settings.publicUrl, ods, version);
    sendResource(reply, 200, capabilityStatement({ version, base, practiceName: name }));
  }

  /** All but the scopes is the issuer's own word, with OAuth's defaults where it says nothing. */
  @ApiOperation({ summary: 'Where and how to get a token' })
  @Get(['R4/.well-known/smart-configuration', 'STU3/.well-known/smart-configuration'])
  async smartConfiguration(@Param('ods') ods: string): Promise<object> {
    await this.practices.get(ods);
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
}
