import { Module } from '@nestjs/common';
import { LocalTokenModule } from '@gpdocs/auth';
import { DirectoryModule } from '@gpdocs/directory';
import { InboxModule } from '@gpdocs/inbox';
import { IngestionModule } from '@gpdocs/ingestion';
import { BinaryIntake } from './create/binary-intake';
import { CreateController } from './create/create.controller';
import { RestIntake } from './create/rest-intake';
import { Uploads } from './create/uploads';
import { MetadataController } from './describe/metadata.controller';
import { UnsupportedController } from './describe/unsupported.controller';
import { ValidateController } from './describe/validate.controller';
import { Binaries } from './read/binaries';
import { Originals } from './read/originals';
import { ReadController } from './read/read.controller';
import { Search } from './search/search';
import { SearchIndex } from './search/search-index';
import { SearchController } from './search/search.controller';

@Module({
  imports: [DirectoryModule, InboxModule, IngestionModule, LocalTokenModule],
  controllers: [
    CreateController,
    SearchController,
    ReadController,
    ValidateController,
    MetadataController,
    UnsupportedController,
  ],
  providers: [Binaries, BinaryIntake, Originals, RestIntake, Search, SearchIndex, Uploads],
})
export class FhirApiModule {}
