import { Module } from '@nestjs/common';
import { DeliveryModule } from '@gpdocs/delivery';
import { DirectoryModule } from '@gpdocs/directory';
import { InboxModule } from '@gpdocs/inbox';
import { IngestionModule } from '@gpdocs/ingestion';
import { BinaryService } from './create/binary.service';
import { CreateController } from './create/create.controller';
import { CreateService } from './create/create.service';
import { GpPracticeController } from './create/gp-practice.controller';
import { Uploads } from './create/uploads';
import { MetadataController } from './describe/metadata.controller';
import { UnsupportedController } from './describe/unsupported.controller';
import { ValidateController } from './describe/validate.controller';
import { Forwarder } from './forwarding/forwarder';
import { FhirSubmissions } from './http/fhir-submissions';
import { AsyncMessages } from './messages/async-messages';
import { HttpResponses } from './messages/http-responses';
import { ProcessMessageController } from './messages/process-message.controller';
import { Binaries } from './read/binaries';
import { Originals } from './read/originals';
import { ReadController } from './read/read.controller';
import { Search } from './search/search';
import { SearchController } from './search/search.controller';

@Module({
  imports: [DeliveryModule, DirectoryModule, InboxModule, IngestionModule],
  controllers: [
    GpPracticeController,
    CreateController,
    ProcessMessageController,
    SearchController,
    ReadController,
    ValidateController,
    MetadataController,
    UnsupportedController,
  ],
  providers: [
    AsyncMessages,
    Binaries,
    BinaryService,
    CreateService,
    FhirSubmissions,
    Forwarder,
    HttpResponses,
    Originals,
    Search,
    Uploads,
  ],
})
export class FhirApiModule {}
