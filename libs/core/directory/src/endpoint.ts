import { badRequest } from '@gpdocs/fhir';

interface OAuthClient {
  tokenUrl: string;
  clientId: string;
  scope?: string;
  audience?: string;
}

/** Somewhere that an operator has allowed us to call. `url` is a FHIR base. */
export interface Endpoint {
  url: string;
  oauth?: OAuthClient & { clientSecret: string };
}

export interface PublicEndpoint {
  url: string;
  oauth?: OAuthClient;
}

export function withoutSecret(endpoint: Endpoint | undefined): PublicEndpoint | null {
  if (!endpoint) return null;
  const { url, oauth } = endpoint;
  if (!oauth) return { url };
  const { tokenUrl, clientId, scope, audience } = oauth;
  return { url, oauth: { tokenUrl, clientId, scope, audience } };
}

export function assertEncrypted(endpoint: Endpoint | undefined, field: string): void {
  const urls = { url: endpoint?.url, 'oauth.tokenUrl': endpoint?.oauth?.tokenUrl };
  for (const [name, url] of Object.entries(urls)) {
    if (url !== undefined && !/^https:/i.test(url)) {
      throw badRequest(`${name} must be https, unless GPDOCS_ALLOW_PLAIN_HTTP is true.`, `${field}.${name}`);
    }
  }
}
