import { Settings } from '@gpdocs/platform';
import { locateDatabase, migrate } from '@gpdocs/storage';
import { sayWaiting } from '../say-waiting';

export async function migrateSchema(): Promise<void> {
  const location = await locateDatabase(Settings.load(process.env, ['DATABASE_URL']));
  try {
    const applied = await migrate(location.url, sayWaiting);
    process.stdout.write(applied.length > 0 ? `Applied ${applied.join(', ')}.\n` : 'The schema is up to date.\n');
  } finally {
    await location.close();
  }
}
