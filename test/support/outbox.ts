import { eventually } from './eventually';
import type { Service } from './service';

/** Settings under which a job is retried and given up within moments. */
export const QUICK_JOBS = {
  GPDOCS_JOB_ATTEMPTS: '3',
  GPDOCS_JOB_RETRY_SECONDS: '0.05',
  GPDOCS_BREAKER_SECONDS: '0.2',
};

/** Waits until all that a submission is owed has been done, so that what has not been sent never will be. */
export function nothingOwed(service: Service, submissionId: string) {
  const owed = () => service.query('SELECT kind, state FROM outbox_job WHERE submission_id = $1', [submissionId]);
  return eventually(async () => expect(await owed()).toEqual([]));
}

export function deadLetterOf(service: Service, submissionId: string) {
  return eventually(async () => {
    const { items } = (await service.admin.get('/api/v1/admin/dead-letters')).body;
    const letter = items.find((item) => item.submissionId === submissionId);
    expect(letter).toBeDefined();
    return letter;
  });
}

export async function retry(service: Service, { id }) {
  expect((await service.admin.post(`/api/v1/admin/dead-letters/${id}/retry`)).status).toBe(200);
}
