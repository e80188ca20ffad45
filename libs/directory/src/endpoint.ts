import { badRequest } from '@gpdocs/fhir';

/** Somewhere that an operator has allowed us to call. `url` is a FHIR base. */
export interface Endpoint {
  url: string;
  oauth?: { tokenUrl: string; clientId: string; clientSecret: string };
}

export interface PublicEndpoint {
  url: string;
  oauth?: { tokenUrl: string; clientId: string };
}

export function withoutSecret(endpoint: Endpoint | undefined): PublicEndpoint | null {
  if (!endpoint) return null;
  const { url, oauth } = endpoint;
  return { url, oauth: oauth ? { tokenUrl: oauth.tokenUrl, clientId: oauth.clientId } : undefined };
}

export function assertEncrypted(endpoint: Endpoint | undefined, field: string): void {
  const urls = { url: endpoint?.url, 'oauth.tokenUrl': endpoint?.oauth?.tokenUrl };
  for (const [name, url] of Object.entries(urls)) {
    if (url !== undefined && !/^https:/i.test(url)) {
      throw badRequest(`${name} must be https, unless GPDOCS_ALLOW_PLAIN_HTTP is true.`, `${field}.${name}`);
    }
  }
}
