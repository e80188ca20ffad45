import { Controller, Get, Param, Res } from '@nestjs/common';
import { ApiOperation, ApiTags } from '@nestjs/swagger';
import type { FastifyReply } from 'fastify';
import { Practices } from '@gpdocs/directory';
import { type FhirVersion, notFound } from '@gpdocs/fhir';
import { baseUrl, messageDefinitions } from '@gpdocs/fhir-api';
import { Public, sendResource } from '@gpdocs/http';
import { Settings } from '@gpdocs/platform';

@ApiTags('Senders')
@Public()
@Controller('fhir/:ods')
export class MessageDefinitionsController {
  constructor(
    private readonly practices: Practices,
    private readonly settings: Settings,
  ) {}

  @ApiOperation({ summary: 'Read the definition of an R4 message' })
  @Get('R4/MessageDefinition/:id')
  r4(@Param('ods') ods: string, @Param('id') id: string, @Res() reply: FastifyReply): Promise<void> {
    return this.read(reply, ods, 'R4', id);
  }

  @ApiOperation({ summary: 'Read the definition of an ITK3 message' })
  @Get('STU3/MessageDefinition/:id')
  stu3(@Param('ods') ods: string, @Param('id') id: string, @Res() reply: FastifyReply): Promise<void> {
    return this.read(reply, ods, 'STU3', id);
  }

  private async read(reply: FastifyReply, ods: string, version: FhirVersion, id: string): Promise<void> {
    await this.practices.get(ods);
    const all = messageDefinitions(version, baseUrl(this.settings.publicUrl, ods, version));
    const definition = all.find((one) => one.id === id);
    if (!definition) throw notFound("There is no such MessageDefinition. The base's metadata lists them.");
    sendResource(reply, 200, definition);
  }
}
