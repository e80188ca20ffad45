export { SIGNING_ALGORITHMS, type TokenHeader, UnknownKeyError } from './key-set';
export { LOCAL_ISSUER, LocalIssuer, type TokenRequest } from './local-issuer';
export type { ProviderMetadata } from './provider';
export { grants } from './scopes';
export { SigningKeys } from './signing-keys';
