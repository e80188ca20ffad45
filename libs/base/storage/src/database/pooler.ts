import type { QueryRunner } from 'typeorm';
import { OperationalError } from '@gpdocs/platform';

/** Whichever idle session a pooler hands out next, the latest or the oldest, this order of turns shows it. */
const TURNS = [0, 0, 1, 1, 0, 1];

/** Prepared statements, LISTEN and locks all need a connection to keep one PostgreSQL session to itself. */
export async function assertOwnSessions(...pair: [QueryRunner, QueryRunner]): Promise<void> {
  const seen = [new Set<number>(), new Set<number>()];
  for (const turn of TURNS) {
    const [{ pid }] = (await pair[turn]?.query('SELECT pg_backend_pid() AS pid')) as [{ pid: number }];
    seen[turn]?.add(pid);
  }
  const pids = seen.flatMap((own) => [...own]);
  if (pids.length === 2 && pids[0] !== pids[1]) return;
  throw new OperationalError(
    'DATABASE_URL leads to a pooler that shares sessions between connections, as PgBouncer does in transaction mode. ' +
      'gpdocs needs prepared statements, LISTEN and session locks. Connect directly, or set pool_mode = session.',
  );
}
