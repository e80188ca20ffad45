import { type DynamicModule, Module } from '@nestjs/common';
import { ApiModule } from '@gpdocs/api';
import { AuditModule } from '@gpdocs/audit';
import { AuthModule } from '@gpdocs/auth';
import { FhirApiModule } from '@gpdocs/fhir-api';
import { Hl7Module } from '@gpdocs/hl7';
import { HttpModule } from '@gpdocs/http';
import { MeshModule } from '@gpdocs/mesh';
import { PlatformModule, type Settings, type Startup } from '@gpdocs/platform';
import { RetentionModule } from '@gpdocs/retention';
import { StorageModule } from '@gpdocs/storage';
import { ValidationModule } from '@gpdocs/validation';
import { WebModule } from '@gpdocs/web';

@Module({})
export class AppModule {
  static register(settings: Settings, startup?: Startup): DynamicModule {
    return {
      module: AppModule,
      imports: [
        PlatformModule.register(settings, startup),
        HttpModule,
        StorageModule,
        AuditModule,
        AuthModule,
        ValidationModule.register({ packages: settings.fhirPackages }),
        ApiModule,
        FhirApiModule,
        Hl7Module,
        MeshModule,
        RetentionModule,
        WebModule,
      ],
    };
  }
}
