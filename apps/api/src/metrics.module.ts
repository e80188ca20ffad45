import { Controller, type DynamicModule, Get, Header, Module } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import { Public } from '@gpdocs/http';
import { Telemetry } from './telemetry';

@ApiTags('Health')
@Public()
@Controller('metrics')
class MetricsController {
  constructor(private readonly telemetry: Telemetry) {}

  @ApiOperation({ operationId: 'scrapeMetrics', summary: "Read this replica's metrics" })
  @ApiOkResponse({
    description: "In Prometheus's text format.",
    content: { 'text/plain': { schema: { type: 'string', example: 'gpdocs_dead_letters 0\n' } } },
  })
  @Get()
  @Header('content-type', 'text/plain; version=0.0.4; charset=utf-8')
  scrape(): Promise<string> {
    return this.telemetry.scrape();
  }
}

@Module({ controllers: [MetricsController] })
export class MetricsModule {
  static register(telemetry: Telemetry): DynamicModule {
    return { module: MetricsModule, providers: [{ provide: Telemetry, useValue: telemetry }] };
  }
}
