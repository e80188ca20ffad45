import { Module } from '@nestjs/common';
import { DeliveryModule } from '@gpdocs/delivery';
import { DirectoryModule } from '@gpdocs/directory';
import { InboxModule } from '@gpdocs/inbox';
import { IngestionModule } from '@gpdocs/ingestion';
import { AsyncMessages } from './async-messages';
import { Forwarder } from './forwarding/forwarder';
import { MessageDefinitionsController } from './message-definitions.controller';
import { ProcessMessageController } from './process-message.controller';
import { Decisions } from './responses/decisions';
import { HttpResponses } from './responses/http-responses';
import { Responder } from './responses/responder';

@Module({
  imports: [DeliveryModule, DirectoryModule, InboxModule, IngestionModule],
  controllers: [MessageDefinitionsController, ProcessMessageController],
  providers: [AsyncMessages, Decisions, Forwarder, HttpResponses, Responder],
})
export class MessagingModule {}
