import { Global, Module, type OnApplicationShutdown } from '@nestjs/common';
import { Readiness, Settings, Startup } from '@gpdocs/platform';
import { Database } from './database/database';
import { DatabaseLocation, locateDatabase } from './database/location';
import { assertMigrated, migrate } from './database/migrate';
import { Keyring } from './encryption/keyring';
import { NamedKeys } from './encryption/named-keys';
import { Vault } from './encryption/vault';
import { chooseObjectFormat, ObjectFormat } from './object-format';
import { ObjectStore, openObjectStore } from './objects';
import { SealedObjects } from './sealed-objects';

async function openDatabase(settings: Settings, { url }: DatabaseLocation, startup: Startup): Promise<Database> {
  await (settings.env.GPDOCS_MIGRATE_ON_START === 'true' ? migrate : assertMigrated)(url, startup.waitingFor);
  return Database.connect(url, settings.env.GPDOCS_DATABASE_POOL);
}

async function openKeyring(settings: Settings, database: Database): Promise<Keyring> {
  return Keyring.open(database, await NamedKeys.load(settings));
}

/** PostgreSQL and the keys: all that a command such as `audit verify` needs. */
@Global()
@Module({
  providers: [
    { provide: DatabaseLocation, inject: [Settings], useFactory: locateDatabase },
    { provide: Database, inject: [Settings, DatabaseLocation, Startup], useFactory: openDatabase },
    { provide: Keyring, inject: [Settings, Database], useFactory: openKeyring },
    { provide: Vault, inject: [Keyring], useFactory: (keyring: Keyring) => Vault.open(keyring) },
  ],
  exports: [Database, Keyring, Vault],
})
export class DatabaseModule implements OnApplicationShutdown {
  constructor(
    private readonly location: DatabaseLocation,
    private readonly database: Database,
    readiness: Readiness,
  ) {
    readiness.register('database', () => database.check());
  }

  async onApplicationShutdown(): Promise<void> {
    await this.database.close();
    await this.location.close();
  }
}

@Global()
@Module({
  imports: [DatabaseModule],
  providers: [
    { provide: ObjectStore, inject: [Settings], useFactory: openObjectStore },
    { provide: ObjectFormat, inject: [Settings, Database], useFactory: chooseObjectFormat },
    SealedObjects,
  ],
  exports: [ObjectStore, SealedObjects],
})
export class StorageModule {
  constructor(store: ObjectStore, readiness: Readiness) {
    readiness.register('objectStore', () => store.check());
  }
}
