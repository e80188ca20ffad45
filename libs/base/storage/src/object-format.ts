import { log, type Settings } from '@gpdocs/platform';
import type { Database } from './database/database';

/** The version in which submissions are written. Every version is read. */
export class ObjectFormat {
  constructor(readonly version: string) {}
}

/** Unless the operator has chosen, an upgraded database keeps to what the release before can read. */
export async function chooseObjectFormat({ env }: Settings, database: Database): Promise<ObjectFormat> {
  if (env.GPDOCS_OBJECT_VERSION) return new ObjectFormat(env.GPDOCS_OBJECT_VERSION);
  const [{ version } = { version: '1' }] = await database.rows<{ version: string }>(
    'SELECT version FROM object_format',
  );
  if (version === '1') log.info('writing objects that release 3188ee7 can read, until GPDOCS_OBJECT_VERSION is 2');
  return new ObjectFormat(version);
}
