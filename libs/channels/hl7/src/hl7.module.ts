import { Module } from '@nestjs/common';
import { DirectoryModule } from '@gpdocs/directory';
import { IngestionModule } from '@gpdocs/ingestion';
import { Hl7Controller } from './hl7.controller';
import { Hl7Service } from './hl7.service';
import { MllpListeners } from './mllp/mllp.listeners';
import { MllpService } from './mllp/mllp.service';

@Module({
  imports: [DirectoryModule, IngestionModule],
  controllers: [Hl7Controller],
  providers: [Hl7Service, MllpListeners, MllpService],
})
export class Hl7Module {}
