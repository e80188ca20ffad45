import { Module } from '@nestjs/common';
import { FileReader, MalwareScanner } from '@gpdocs/attachments';
import { ClassificationModule } from '@gpdocs/classification';
import { DeliveryModule } from '@gpdocs/delivery';
import { DirectoryModule } from '@gpdocs/directory';
import { InboxModule } from '@gpdocs/inbox';
import { PatientsModule } from '@gpdocs/patients';
import { CheckPolicy } from './checks/checks';
import { FileChecks } from './checks/file-checks';
import { OnwardChecks } from './checks/onward-checks';
import { PatientChecks } from './checks/patient-checks';
import { IngestionMetrics } from './ingestion.metrics';
import { IngestionService } from './ingestion.service';
import { RegisteredPractice } from './registered-practice';
import { Responses } from './responses';
import { Addenda } from './storing/addenda';
import { DocumentsService } from './storing/documents.service';
import { Repeats } from './storing/repeats';
import { Replacements } from './storing/replacements';
import { StoreService } from './storing/store.service';
import { SubmissionsService } from './submissions.service';
import { UnroutedRepository } from './unrouted/unrouted.repository';
import { UnroutedService } from './unrouted/unrouted.service';

const SERVICES = [
  CheckPolicy,
  FileReader,
  IngestionMetrics,
  IngestionService,
  MalwareScanner,
  OnwardChecks,
  Responses,
  SubmissionsService,
  UnroutedRepository,
  UnroutedService,
];

@Module({
  imports: [ClassificationModule, DeliveryModule, DirectoryModule, InboxModule, PatientsModule],
  providers: [
    ...SERVICES,
    Addenda,
    DocumentsService,
    FileChecks,
    PatientChecks,
    RegisteredPractice,
    Repeats,
    Replacements,
    StoreService,
  ],
  exports: SERVICES,
})
export class IngestionModule {}
