import { Controller, Get, Res, ServiceUnavailableException } from '@nestjs/common';
import { ApiOperation, ApiResponse, ApiTags } from '@nestjs/swagger';
import {
  type HealthCheckResult,
  HealthCheckService,
  type HealthIndicatorFunction,
  HealthIndicatorService,
} from '@nestjs/terminus';
import type { FastifyReply } from 'fastify';
import { Public } from '@gpdocs/http';
import { Readiness } from '@gpdocs/platform';

const STATE = { type: 'string', enum: ['up', 'down'] };
const PARTS = {
  type: 'object',
  additionalProperties: {
    type: 'object',
    required: ['status'],
    properties: { status: STATE, message: { type: 'string' } },
  },
};
const HEALTH = {
  type: 'object',
  required: ['status', 'details'],
  properties: {
    status: { type: 'string', enum: ['ok', 'error', 'shutting_down'] },
    info: PARTS,
    error: PARTS,
    details: PARTS,
  },
};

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
  @ApiOperation({ operationId: 'checkLiveness', summary: 'Learn whether the process is running' })
  @ApiResponse({ status: 200, description: 'It is.', schema: HEALTH })
  @Get('live')
  live(): Promise<HealthCheckResult> {
    return this.health.check([]);
  }

  @ApiOperation({ operationId: 'checkReadiness', summary: 'Learn whether this replica can take requests' })
  @ApiResponse({ status: 200, description: 'It can.', schema: HEALTH })
  @ApiResponse({ status: 503, description: 'It cannot, and `error` says why.', schema: HEALTH })
  @Get('ready')
  async ready(@Res({ passthrough: true }) reply: FastifyReply): Promise<unknown> {
    try {
      return await this.health.check(this.checks());
    } catch (error) {
      if (!(error instanceof ServiceUnavailableException)) throw error;
      void reply.status(503).header('retry-after', '5');
      return error.getResponse();
    }
  }

  private checks(): HealthIndicatorFunction[] {
    if (this.readiness.stopping) return [() => this.indicators.check('process').down('It is stopping.')];
    return this.readiness.names.map((name) => async () => {
      const indicator = this.indicators.check(name);
      const fault = await this.readiness.faultOf(name);
      return fault ? indicator.down(fault) : indicator.up();
    });
  }
}
