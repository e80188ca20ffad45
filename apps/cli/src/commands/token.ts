import { LocalIssuer } from '@gpdocs/auth';
import { Settings } from '@gpdocs/platform';

export interface TokenOptions {
  client?: string;
  scope?: string[];
  ods?: string[];
  expires?: number;
}

/** Prints a token of the local issuer. What is not given is as for the demo: every right, on its one practice. */
export async function token(options: TokenOptions): Promise<void> {
  const issued = await new LocalIssuer(Settings.load(process.env, [])).issue({
    client: options.client ?? 'demo-hospital',
    scopes: options.scope ?? ['system/DocumentReference.cruds', 'gpdocs/admin'],
    ods: options.ods ?? ['Y99901'],
    expiresInSeconds: options.expires,
  });
  process.stdout.write(`${issued}\n`);
}
