import type { Settings } from '@gpdocs/platform';

/** How far the provider's clock may differ from ours. */
export const CLOCK_TOLERANCE_SECONDS = 30;

/** Whether an access token is meant for us: by its `aud`, or, where it has none, as Cognito's come, by its client. */
export function isForUs(claims: Record<string, unknown>, settings: Settings): boolean {
  if (claims.aud !== undefined) return [claims.aud].flat().includes(settings.audience);
  const client = claims.client_id ?? claims.azp;
  return (claims.token_use ?? 'access') === 'access' && settings.clientsWithoutAudience.some((id) => id === client);
}
