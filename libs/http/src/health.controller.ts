import { setTimeout } from 'node:timers/promises';
import { Controller, Get, Res, ServiceUnavailableException } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import {
  type HealthCheckResult,
  HealthCheckService,
  type HealthIndicatorResult,
  HealthIndicatorService,
} from '@nestjs/terminus';
import type { FastifyReply } from 'fastify';
import { log, Readiness } from '@gpdocs/platform';
import { Public } from './public.decorator';

const PROBE_MS = 2500;

@ApiTags('Health')
@Public()
@Controller('health')
export class HealthController {
  constructor(
    private readonly health: HealthCheckService,
    private readonly indicators: HealthIndicatorService,
    private readonly readiness: Readiness,
  ) {}

  /** Checks nothing outside the process: a restart would not mend the database. */
  @Get('live')
  live(): Promise<HealthCheckResult> {
    return this.health.check([]);
  }

  @Get('ready')
  async ready(@Res({ passthrough: true }) reply: FastifyReply): Promise<unknown> {
    try {
      return await this.health.check(
        [...this.readiness.probes].map(
          ([name, probe]) =>
            () =>
              this.run(name, probe),
        ),
      );
    } catch (error) {
      if (!(error instanceof ServiceUnavailableException)) throw error;
      void reply.status(503).header('retry-after', '5');
      return error.getResponse();
    }
  }

  private async run(name: string, probe: () => Promise<unknown>): Promise<HealthIndicatorResult> {
    const indicator = this.indicators.check(name);
    try {
      const late = setTimeout(PROBE_MS, undefined, { ref: false }).then(() => indicator.down('No answer in time.'));
      return await Promise.race([probe().then(() => indicator.up()), late]);
    } catch (error) {
      log.warn({ probe: name, error }, 'readiness probe failed');
      return indicator.down();
    }
  }
}
