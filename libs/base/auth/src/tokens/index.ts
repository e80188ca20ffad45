export { CLOCK_TOLERANCE_SECONDS, isForUs } from './claims';
export { SIGNING_ALGORITHMS, type TokenHeader, UnknownKeyError } from './key-set';
export { LOCAL_ISSUER, LOCAL_TOKEN_PATH, LocalIssuer, localTokenMetadata, type TokenRequest } from './local-issuer';
export type { ProviderMetadata } from './provider';
export { grants } from './scopes';
export { SigningKeys } from './signing-keys';
