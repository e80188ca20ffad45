import { Global, Module } from '@nestjs/common';
import { APP_FILTER, APP_PIPE } from '@nestjs/core';
import { ByteBudget } from './byte-budget';
import { InputPipe } from './input.pipe';
import { OutcomeFilter } from './outcome.filter';

@Global()
@Module({
  providers: [ByteBudget, { provide: APP_FILTER, useClass: OutcomeFilter }, { provide: APP_PIPE, useClass: InputPipe }],
  exports: [ByteBudget],
})
export class HttpModule {}
