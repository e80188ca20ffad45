import { Module } from '@nestjs/common';
import { DirectoryModule } from '@gpdocs/directory';
import { Mailboxes } from './mailboxes';
import { Addresses } from './sending/addresses';

/** For a command that sets a practice up: MESH's rules for a registration, with nothing polled or sent. */
@Module({ imports: [DirectoryModule], providers: [Addresses, Mailboxes] })
export class MeshRulesModule {}
