import { errorIssue, OutcomeError } from '@gpdocs/fhir';
import { log } from '@gpdocs/platform';
import { UnknownKeyError } from './tokens';

const JWT = /^[\w-]+\.[\w-]+\.[\w-]*$/;

/** By jsonwebtoken's own words, which it gives only once the signature has passed. */
const CLAIM_FAULTS: [cause: string, text: string][] = [
  ['jwt expired', 'The bearer token has expired. Get a new one.'],
  ['jwt not active', "The bearer token is not valid yet. Check its issuer's clock."],
  ['jwt expiry missing', 'The bearer token is not valid here: it has no expiry (exp).'],
  ['jwt client missing', 'The bearer token is not valid here: it names no usable client (client_id, azp or sub).'],
  [
    'jwt audience missing',
    'The bearer token is not valid here: it has no audience (aud), and is not an access token of a listed client.',
  ],
  ['jwt audience invalid', 'The bearer token is not valid here: its audience (aud) is not this service.'],
  [
    'jwt issuer invalid',
    'The bearer token is not valid here: its issuer (iss) is not the one that this service trusts.',
  ],
];

/** The 401 for an Authorization header. `failure` is what verifying its token gave. */
export function unauthorised(authorization: string | undefined, failure?: unknown): OutcomeError {
  const text = authorization
    ? causeOf(authorization.trim(), failure)
    : 'Send a bearer token in the Authorization header.';
  if (authorization) log.warn({ reason: signatureFault(failure) ?? text }, 'token refused');
  const issue = errorIssue('login', 'ACCESS DENIED', text, 'http.Authorization');
  return new OutcomeError(401, [issue], {
    'www-authenticate': authorization ? 'Bearer error="invalid_token"' : 'Bearer',
  });
}

/** For the log alone: a stranger is not told how near a forgery came. */
function signatureFault(failure: unknown): string | undefined {
  if (failure instanceof UnknownKeyError)
    return 'The issuer has no signing key that fits the kid and alg of the token.';
  return failure instanceof Error && failure.message === 'invalid signature' ? 'The signature is wrong.' : undefined;
}

function causeOf(authorization: string, failure: unknown): string {
  const [, token] = /^bearer(?:\s+|$)(.*)$/i.exec(authorization) ?? [];
  if (token === undefined)
    return 'The Authorization header must start with the word Bearer and a space, before the token.';
  if (token === '') return 'The Authorization header has no token after the word Bearer.';
  if (/^bearer\s/i.test(token)) return 'The Authorization header has the word Bearer twice.';
  if (!JWT.test(token)) return 'The bearer token is not a JWT. Send the access token alone, with no quotes or spaces.';
  const fault = CLAIM_FAULTS.find(([cause]) => failure instanceof Error && failure.message.startsWith(cause));
  return fault?.[1] ?? 'The bearer token is not valid: check its expiry, issuer, audience and signature.';
}
