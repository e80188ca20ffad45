import { Global, Module } from '@nestjs/common';
import { Authority } from './authority';
import { Grants } from './grants';

@Global()
@Module({ providers: [Grants, Authority], exports: [Grants, Authority] })
export class GrantsModule {}
