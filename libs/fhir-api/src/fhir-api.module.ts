import { Module } from '@nestjs/common';
import { DirectoryModule } from '@gpdocs/directory';
import { InboxModule } from '@gpdocs/inbox';
import { IngestionModule } from '@gpdocs/ingestion';
import { BinaryIntake } from './create/binary-intake';
import { CreateController } from './create/create.controller';
import { RestIntake } from './create/rest-intake';
import { Uploads } from './create/uploads';

@Module({
  imports: [DirectoryModule, InboxModule, IngestionModule],
  controllers: [CreateController],
  providers: [BinaryIntake, RestIntake, Uploads],
  exports: [Uploads],
})
export class FhirApiModule {}
