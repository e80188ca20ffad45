import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { unescape } from 'node:querystring';
import { Body, Controller, Headers, type OnModuleInit, Post, Res } from '@nestjs/common';
import { ApiExcludeController } from '@nestjs/swagger';
import type { FastifyReply } from 'fastify';
import { callerFromClaims, LOCAL_ISSUER, LOCAL_TOKEN_PATH, LocalIssuer, SCOPES, SigningKeys } from '@gpdocs/auth';
import { notFound } from '@gpdocs/fhir';
import { Public, ReadsSmallBodies } from '@gpdocs/http';
import { Settings } from '@gpdocs/platform';
import { localSecret } from '@gpdocs/storage';

const LIFE_SECONDS = 300;

/**
 * The local issuer's client-credentials grant. Any client may ask for anything, with the secret from the data folder:
 * whoever can read that can read the signing key too.
 */
@ApiExcludeController()
@Public()
@ReadsSmallBodies()
@Controller(LOCAL_TOKEN_PATH)
export class LocalTokenController implements OnModuleInit {
  private local?: { issuer: LocalIssuer; secret: string };

  constructor(
    private readonly keys: SigningKeys,
    private readonly settings: Settings,
  ) {}

  async onModuleInit(): Promise<void> {
    if (this.keys.issuer !== LOCAL_ISSUER) return;
    const secret = await localSecret(this.settings.dataDir, 'client-secret', () => randomBytes(32).toString('hex'));
    this.local = { issuer: new LocalIssuer(this.settings), secret };
  }

  @Post()
  async token(
    @Body() form: Record<string, unknown>,
    @Headers('authorization') authorization: string | undefined,
    @Res() reply: FastifyReply,
  ): Promise<unknown> {
    if (!this.local) throw notFound('Tokens come from the identity provider: see .well-known/smart-configuration.');
    const [id, secret] = basicCredentials(authorization) ?? [form.client_id, form.client_secret];
    const asked = callerFromClaims({ client_id: id, scope: form.scope ?? SCOPES.submit, ods: form.ods });
    if (!asked || typeof secret !== 'string' || !timingSafeEqual(sha256(secret), sha256(this.local.secret))) {
      const why = 'Give any client id, with the secret in secrets/client-secret in the data folder.';
      return reply
        .status(401)
        .header('www-authenticate', 'Basic')
        .send({ error: 'invalid_client', error_description: why });
    }
    if (form.grant_type !== 'client_credentials') return reply.status(400).send({ error: 'unsupported_grant_type' });

    const { client, scopes, practices } = asked;
    const token = await this.local.issuer.issue({ client, scopes, ods: practices, expiresInSeconds: LIFE_SECONDS });
    return reply
      .status(200)
      .send({ access_token: token, token_type: 'Bearer', expires_in: LIFE_SECONDS, scope: scopes.join(' ') });
  }
}

function basicCredentials(authorization = ''): string[] | undefined {
  const encoded = /^Basic +(\S+)$/i.exec(authorization)?.[1] ?? '';
  return /^(.*):([^:]*)$/s.exec(Buffer.from(encoded, 'base64').toString())?.slice(1).map(unescape);
}

function sha256(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}
