import type { KeyObject } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { PassportStrategy } from '@nestjs/passport';
import { decodeProtectedHeader } from 'jose';
import { ExtractJwt, Strategy } from 'passport-jwt';
import { Settings } from '@gpdocs/platform';
import { type Caller, callerFromClaims } from './caller';
import { CLOCK_TOLERANCE_SECONDS, isForUs, SIGNING_ALGORITHMS, SigningKeys } from './tokens';

@Injectable()
export class JwtStrategy extends PassportStrategy(Strategy) {
  constructor(
    private readonly settings: Settings,
    keys: SigningKeys,
  ) {
    const keyFor = async (token: string): Promise<KeyObject> => keys.keyFor(decodeProtectedHeader(token), token);
    super({
      jwtFromRequest: ExtractJwt.fromAuthHeaderAsBearerToken(),
      algorithms: [...SIGNING_ALGORITHMS],
      issuer: keys.issuer,
      jsonWebTokenOptions: { clockTolerance: CLOCK_TOLERANCE_SECONDS },
      secretOrKeyProvider: (_request, token: string, done) => {
        // jsonwebtoken takes a KeyObject, though passport-jwt's types do not say so.
        keyFor(token).then((key) => done(null, key as unknown as Buffer), done);
      },
    });
  }

  /** Gives the caller, or the fault, worded as jsonwebtoken words its own. */
  validate(claims: Record<string, unknown>): Caller | [false, Error] {
    const refuse = (fault: string): [false, Error] => [false, new Error(`jwt ${fault}`)];
    // jsonwebtoken checks an expiry only if there is one.
    if (typeof claims.exp !== 'number') return refuse('expiry missing');
    if (!isForUs(claims, this.settings))
      return refuse(claims.aud === undefined ? 'audience missing' : 'audience invalid');
    return callerFromClaims(claims, this.settings.env.GPDOCS_OIDC_SCOPE_CLAIM) ?? refuse('client missing');
  }
}
