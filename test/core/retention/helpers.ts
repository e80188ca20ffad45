import { readdir } from 'node:fs/promises';
import type { Service } from '../../support/service';

/** Moves all that a practice holds into the past. */
export async function age(service: Service, ods: string, days: number) {
  const back = (...columns: string[]) => columns.map((name) => `${name} = ${name} - interval '${days} days'`).join();
  await service.query(`
    UPDATE submission SET ${back('received_at')} WHERE practice = '${ods}';
    UPDATE document SET ${back('received_at', 'updated_at', 'decided_at', 'recall_seen_at')} WHERE practice = '${ods}';
    UPDATE recall_notice SET ${back('checked_at')} WHERE practice = '${ods}'`);
}

/** The ids of the objects in the bucket. */
export async function objectsIn(service: Service) {
  const files = await readdir(service.s3.directory, { recursive: true });
  return files.flatMap((file) => /([\da-f-]{36})\._S3rver_object$/.exec(file)?.[1] ?? []).sort();
}

export async function purge(service: Service, settings = {}) {
  const { code, stdout, stderr } = await service.cli(['purge'], settings);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  return stdout;
}
