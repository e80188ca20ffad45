import { Global, Module } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { Readiness, Settings } from '@gpdocs/platform';
import { AccessGuard } from './access.guard';
import { Denials } from './denials';
import { GrantsModule } from './grants/grants.module';
import { JwtStrategy } from './jwt.strategy';
import { RateLimit } from './rate-limit';
import { RouteAccess } from './route-access';
import { SigningKeys } from './tokens';

@Global()
@Module({
  imports: [GrantsModule],
  providers: [
    { provide: SigningKeys, inject: [Settings], useFactory: (settings: Settings) => new SigningKeys(settings) },
    JwtStrategy,
    Denials,
    RateLimit,
    RouteAccess,
    { provide: APP_GUARD, useClass: AccessGuard },
  ],
  exports: [SigningKeys, Denials, RateLimit, RouteAccess],
})
export class AuthModule {
  constructor(settings: Settings, keys: SigningKeys, readiness: Readiness) {
    if (settings.servesApi && settings.env.GPDOCS_OIDC_ISSUER)
      readiness.register('identityProvider', () => keys.check());
  }
}
