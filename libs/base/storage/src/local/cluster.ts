import { existsSync } from 'node:fs';
import { mkdtemp, rename, rm, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { OperationalError } from '@gpdocs/platform';
import { hasCode, removeAbandoned, syncFolder } from './disk';
import { Launcher } from './launcher';

/** The name of both the role and the database. */
export const NAME = 'gpdocs';

const INITDB = [`--username=${NAME}`, '--auth=reject', '--encoding=UTF8', '--locale=C'];
const BUILTIN_LOCALE = { since: 17, flags: ['--locale-provider=builtin', '--builtin-locale=C.UTF-8'] };

/** Builds the cluster aside and renames it into place, so that neither a crash nor a rival leaves half of one. */
export async function ensureCluster(cluster: string, password: string): Promise<void> {
  const prefix = `${basename(cluster)}.new-`;
  await removeAbandoned(dirname(cluster), prefix);
  if (existsSync(join(cluster, 'PG_VERSION'))) return;
  const draft = await mkdtemp(join(dirname(cluster), prefix));
  try {
    await initialise(draft, password);
    await rename(draft, cluster);
    await syncFolder(dirname(cluster));
  } catch (error) {
    if (!hasCode(error, 'ENOTEMPTY', 'EEXIST')) throw error;
    if (!existsSync(join(cluster, 'PG_VERSION'))) {
      throw new OperationalError(`${cluster} holds files that are not a PostgreSQL database. Move them away.`);
    }
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}

async function initialise(draft: string, password: string): Promise<void> {
  const launcher = await Launcher.for(draft);
  try {
    await launcher.run('initdb', [
      ...INITDB,
      ...(launcher.version >= BUILTIN_LOCALE.since ? BUILTIN_LOCALE.flags : []),
    ]);
    await launcher.run(
      'postgres',
      ['--single', '-c', 'exit_on_error=on', '-c', 'log_min_error_statement=panic', 'postgres'],
      `ALTER ROLE ${NAME} PASSWORD '${password}'\nCREATE DATABASE ${NAME}\n`,
    );
    await writeFile(join(draft, 'pg_hba.conf'), 'host all all 127.0.0.1/32 scram-sha-256\n', { flush: true });
  } catch (cause) {
    throw new OperationalError(`The embedded PostgreSQL could not be set up. ${(cause as Error).message}`, { cause });
  } finally {
    await launcher.removeCopy();
  }
}
