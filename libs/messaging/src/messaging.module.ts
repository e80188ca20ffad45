import { Module } from '@nestjs/common';
import { IngestionModule } from '@gpdocs/ingestion';
import { ProcessMessageController } from './process-message.controller';

@Module({ imports: [IngestionModule], controllers: [ProcessMessageController] })
export class MessagingModule {}
