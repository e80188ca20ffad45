import { Module } from '@nestjs/common';
import { LocalTokenController } from './local-token.controller';

@Module({ controllers: [LocalTokenController] })
export class LocalTokenModule {}
