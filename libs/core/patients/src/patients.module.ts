import { Module } from '@nestjs/common';
import { DirectoryModule } from '@gpdocs/directory';
import { PatientLists } from './list/patient-lists';
import { PatientsService } from './patients.service';
import { PdsService } from './pds/pds.service';

const SERVICES = [PatientLists, PatientsService, PdsService];

@Module({ imports: [DirectoryModule], providers: SERVICES, exports: SERVICES })
export class PatientsModule {}
