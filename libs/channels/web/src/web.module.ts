import { Module } from '@nestjs/common';
import { DeliveryModule } from '@gpdocs/delivery';
import { DirectoryModule } from '@gpdocs/directory';
import { InboxModule } from '@gpdocs/inbox';
import { IngestionModule } from '@gpdocs/ingestion';
import { PatientsModule } from '@gpdocs/patients';
import { ValidationModule } from '@gpdocs/validation';
import { HomeController } from './home.controller';
import { GrantsPagesController } from './operator/grants.controller';
import { OperatorController } from './operator/operator.controller';
import { PracticesController } from './operator/practices.controller';
import { SendersController } from './operator/senders.controller';
import { TestLetters } from './operator/test-letters';
import { Assets } from './page/assets';
import { Views } from './page/views';
import { FilesController } from './practice/files.controller';
import { InboxController } from './practice/inbox.controller';
import { LetterPage } from './practice/letter-page';
import { LetterController } from './practice/letter.controller';
import { Outcomes } from './practice/outcomes';
import { PatientListController } from './practice/patient-list.controller';
import { ReportController } from './practice/report.controller';
import { Selections } from './practice/selection';
import { TeamworkModel } from './practice/teamwork-model';
import { TeamworkController } from './practice/teamwork.controller';
import { SendController } from './sender/send.controller';
import { SentController } from './sender/sent.controller';
import { ClientKey } from './sign-in/client-key';
import { Cookies } from './sign-in/cookies';
import { DemoController } from './sign-in/demo.controller';
import { People } from './sign-in/people';
import { RelyingParty } from './sign-in/relying-party';
import { Sessions } from './sign-in/sessions';
import { SignInController } from './sign-in/sign-in.controller';

@Module({
  imports: [DeliveryModule, DirectoryModule, InboxModule, IngestionModule, PatientsModule, ValidationModule],
  controllers: [
    HomeController,
    SignInController,
    DemoController,
    InboxController,
    LetterController,
    FilesController,
    TeamworkController,
    ReportController,
    SendController,
    PatientListController,
    SentController,
    OperatorController,
    PracticesController,
    SendersController,
    GrantsPagesController,
  ],
  providers: [
    Assets,
    Cookies,
    LetterPage,
    Outcomes,
    People,
    ClientKey,
    RelyingParty,
    Selections,
    Sessions,
    TeamworkModel,
    TestLetters,
    Views,
  ],
})
export class WebModule {}
