import { join } from 'node:path';
import { type Settings, SettingsError } from '@gpdocs/platform';
import { FileStore } from './file-store';
import type { ObjectStore } from './object-store';
import { S3Store } from './s3-store';

/** S3 is not called until it is needed: while it is down the service still starts, and readiness says so. */
export async function openObjectStore(settings: Settings): Promise<ObjectStore> {
  if (settings.env.GPDOCS_S3_URL !== undefined) return new S3Store(settings);
  if (settings.production) throw new SettingsError(['GPDOCS_S3_URL is not set']);
  return FileStore.open(join(settings.dataDir, 'objects'));
}
