import { Global, Module } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { Settings } from '@gpdocs/platform';
import { AccessGuard } from './access.guard';
import { Denials } from './denials';
import { JwtStrategy } from './jwt.strategy';
import { RateLimit } from './rate-limit';
import { SigningKeys } from './tokens';

@Global()
@Module({
  providers: [
    { provide: SigningKeys, inject: [Settings], useFactory: (settings: Settings) => new SigningKeys(settings) },
    JwtStrategy,
    Denials,
    RateLimit,
    { provide: APP_GUARD, useClass: AccessGuard },
  ],
  exports: [SigningKeys, Denials],
})
export class AuthModule {}
