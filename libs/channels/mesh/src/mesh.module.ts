import { Module } from '@nestjs/common';
import { DeliveryModule } from '@gpdocs/delivery';
import { DirectoryModule } from '@gpdocs/directory';
import { InboxModule } from '@gpdocs/inbox';
import { IngestionModule } from '@gpdocs/ingestion';
import { Mailboxes } from './mailboxes';
import { MeshResponses } from './mesh-responses';
import { MeshChannel } from './mesh.channel';
import { MeshCollector } from './mesh.collector';
import { MeshPoller } from './mesh.poller';
import { MessagesRepository } from './messages.repository';
import { Addresses } from './sending/addresses';
import { Deliveries } from './sending/deliveries';
import { DeliveriesRepository } from './sending/deliveries.repository';
import { DeliveryAnswers } from './sending/delivery-answers';
import { DeliveryMessages } from './sending/delivery-messages';
import { DeliverySender } from './sending/delivery-sender';
import { DeliveryWatch } from './sending/delivery-watch';
import { Obstacles } from './sending/obstacles';
import { UnroutedController } from './unrouted.controller';

const SENDING = [
  Addresses,
  Deliveries,
  DeliveriesRepository,
  DeliveryAnswers,
  DeliveryMessages,
  DeliverySender,
  DeliveryWatch,
  Obstacles,
];

@Module({
  imports: [DeliveryModule, DirectoryModule, InboxModule, IngestionModule],
  controllers: [UnroutedController],
  providers: [Mailboxes, MeshChannel, MeshCollector, MeshPoller, MeshResponses, MessagesRepository, ...SENDING],
})
export class MeshModule {}
