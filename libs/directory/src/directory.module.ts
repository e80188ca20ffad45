import { Module } from '@nestjs/common';
import { DirectoryController } from './directory.controller';
import { Practices } from './practices';
import { Senders } from './senders';

@Module({ controllers: [DirectoryController], providers: [Practices, Senders], exports: [Practices, Senders] })
export class DirectoryModule {}
