import type { Settings } from '@gpdocs/platform';
import { openLocalDatabase } from '../local';

/** Where PostgreSQL is: at DATABASE_URL, or embedded and kept running until this is closed. */
export abstract class DatabaseLocation {
  abstract readonly url: string;
  /** Which PostgreSQL an embedded one runs on. */
  abstract readonly programs?: string;
  abstract close(): Promise<void>;
}

export async function locateDatabase(settings: Settings): Promise<DatabaseLocation> {
  const url = settings.env.DATABASE_URL;
  return url === undefined ? openLocalDatabase(settings.dataDir) : { url, close: () => Promise.resolve() };
}
