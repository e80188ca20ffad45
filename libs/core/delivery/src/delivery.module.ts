import { Module } from '@nestjs/common';
import { AccessTokens } from './access-tokens';
import { DeadLetters } from './dead-letters';
import { EndpointClient } from './endpoint-client';
import { HttpCaller } from './http-caller';
import { JobRunner } from './job-runner';
import { Lanes } from './lanes';
import { Leases } from './leases';
import { Outbox } from './outbox';
import { Workers } from './workers';

const SERVICES = [DeadLetters, EndpointClient, Outbox];

@Module({
  providers: [...SERVICES, AccessTokens, HttpCaller, JobRunner, Lanes, Leases, Workers],
  exports: SERVICES,
})
export class DeliveryModule {}
