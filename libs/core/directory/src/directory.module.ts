import { Module } from '@nestjs/common';
import { PracticeImport } from './import/practice-import';
import { Practices } from './practices';
import { Registrations } from './registrations';
import { Senders } from './senders';

@Module({
  providers: [PracticeImport, Practices, Registrations, Senders],
  exports: [Practices, Registrations, Senders],
})
export class DirectoryModule {}
