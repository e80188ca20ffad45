import { Module } from '@nestjs/common';
import { TerminusModule } from '@nestjs/terminus';
import { DeliveryModule } from '@gpdocs/delivery';
import { DirectoryModule } from '@gpdocs/directory';
import { InboxModule } from '@gpdocs/inbox';
import { PatientsModule } from '@gpdocs/patients';
import { AuditController } from './admin/audit.controller';
import { DeadLettersController } from './admin/dead-letters.controller';
import { DirectoryController } from './admin/directory.controller';
import { GrantsController } from './admin/grants.controller';
import { StrandedLettersController } from './admin/stranded-letters.controller';
import { HealthController } from './health.controller';
import { DocumentsController } from './inbox/documents.controller';
import { PatientsController } from './inbox/patients.controller';
import { TeamworkController } from './inbox/teamwork.controller';
import { LocalTokenController } from './local-token.controller';
import { SubmissionsController } from './senders/submissions.controller';

@Module({
  imports: [DeliveryModule, DirectoryModule, InboxModule, PatientsModule, TerminusModule.forRoot({ logger: false })],
  controllers: [
    DocumentsController,
    TeamworkController,
    PatientsController,
    SubmissionsController,
    DirectoryController,
    GrantsController,
    DeadLettersController,
    StrandedLettersController,
    AuditController,
    HealthController,
    LocalTokenController,
  ],
})
export class ApiModule {}
