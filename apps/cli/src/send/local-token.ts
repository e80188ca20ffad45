import { LocalIssuer, SCOPES } from '@gpdocs/auth';
import type { Settings } from '@gpdocs/platform';
import { DEMO } from '../demo/demo';

export function localToken(settings: Settings, client = DEMO.client): Promise<string> {
  return new LocalIssuer(settings).issue({ client, scopes: [SCOPES.submit] });
}
