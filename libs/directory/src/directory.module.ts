import { Module } from '@nestjs/common';
import { DirectoryController } from './directory.controller';
import { PracticeImport } from './import/practice-import';
import { Practices } from './practices';
import { Senders } from './senders';

@Module({
  controllers: [DirectoryController],
  providers: [PracticeImport, Practices, Senders],
  exports: [Practices, Senders],
})
export class DirectoryModule {}
