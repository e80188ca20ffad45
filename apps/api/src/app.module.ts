import { type DynamicModule, Module } from '@nestjs/common';
import { AuditModule } from '@gpdocs/audit';
import { AuthModule } from '@gpdocs/auth';
import { DeliveryModule } from '@gpdocs/delivery';
import { FhirApiModule } from '@gpdocs/fhir-api';
import { HttpModule } from '@gpdocs/http';
import { IngestionModule } from '@gpdocs/ingestion';
import { MeshModule } from '@gpdocs/mesh';
import { MessagingModule } from '@gpdocs/messaging';
import { PlatformModule, type Settings } from '@gpdocs/platform';
import { RetentionModule } from '@gpdocs/retention';
import { StorageModule } from '@gpdocs/storage';
import { ValidationModule } from '@gpdocs/validation';
import { WebModule } from '@gpdocs/web';

@Module({})
export class AppModule {
  static register(settings: Settings): DynamicModule {
    return {
      module: AppModule,
      imports: [
        PlatformModule.register(settings),
        HttpModule,
        StorageModule,
        AuditModule,
        AuthModule,
        ValidationModule.register({ packages: settings.fhirPackages }),
        DeliveryModule,
        IngestionModule,
        FhirApiModule,
        MessagingModule,
        MeshModule,
        RetentionModule,
        WebModule,
      ],
    };
  }
}
