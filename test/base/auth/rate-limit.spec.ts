import { errorsOf } from '../../support/client';
import { startProxy } from '../../support/proxy';
import { useService } from '../../support/service';

const LIMIT = 40;
const PATH = '/api/v1/submissions';

describe('the rate limit', () => {
  const service = useService({ GPDOCS_RATE_LIMIT: String(LIMIT) });
  let proxy;
  let second;
  beforeAll(async () => {
    proxy = await startProxy(service.databaseUrl);
    second = await service.addReplica({ DATABASE_URL: proxy.url });
  });
  afterAll(() => proxy.stop());

  const burst = (client: string, count: number) => {
    const senders = [service.sender(client), service.sender(client, second)];
    return Promise.all(Array.from({ length: count }, (_, index) => senders[index % 2].get(PATH)));
  };
  const count = (replies, status: number) => replies.filter((reply) => reply.status === status).length;

  it('lets in the limit and no more over two replicas, and leaves other clients alone', async () => {
    const replies = await burst('busy', 3 * LIMIT);
    expect([count(replies, 200), count(replies, 429)]).toEqual([LIMIT, 2 * LIMIT]);
    expect((await service.sender('quiet').get(PATH)).status).toBe(200);

    const refusal = replies.find(({ status }) => status === 429);
    expect(refusal.headers.get('retry-after')).toMatch(/^([1-9]|[1-5]\d|60)$/);
    expect(refusal.body.issue[0].code).toBe('throttled');
    expect(errorsOf(refusal)[0].text).toContain(`${LIMIT} requests`);
    expect(await service.query(`SELECT outcome FROM audit_record WHERE client = 'busy'`)).toEqual([
      { outcome: 'denied' },
    ]);
  });

  it('starts afresh when the minute is over', async () => {
    await burst('patient', LIMIT + 1);
    await service.query(`UPDATE rate_window SET ends_at = now() WHERE client = 'patient'`);
    expect(count(await burst('patient', LIMIT + 5), 200)).toBe(LIMIT);
  });

  it('counts requests that are forbidden, but not those that prove no client', async () => {
    const stranger = service.client();
    const replies = await Promise.all(Array.from({ length: LIMIT + 1 }, () => stranger.get('/health/live')));
    expect(count(replies, 200)).toBe(LIMIT + 1);
    expect((await service.sender('nosy').get('/api/v1/admin/practices')).status).toBe(403);
    expect(count(await burst('nosy', LIMIT), 429)).toBe(1);
  });

  it('answers 503, never 429, while the database is down, and recovers', async () => {
    const sender = service.sender('unlucky', second);
    proxy.refuse();
    const replies = await Promise.all(Array.from({ length: LIMIT + 5 }, () => sender.get(PATH)));
    proxy.recover();
    expect(count(replies, 503)).toBe(LIMIT + 5);
    expect((await sender.get(PATH)).status).toBe(200);
  });

  it('counts ahead under a large limit, and still lets in no more', async () => {
    const sender = service.sender('large', await service.addReplica({ GPDOCS_RATE_LIMIT: '3000' }));
    for (let sent = 0; sent < 3; sent++) await sender.get(PATH);
    // One for the first, and four for the second: the third took one of the three that were counted ahead.
    expect(await service.query(`SELECT used FROM rate_window WHERE client = 'large'`)).toEqual([{ used: 5 }]);
    await service.query(`UPDATE rate_window SET used = 2999 WHERE client = 'large'`);
    const statuses = [];
    while (statuses.length < 5) statuses.push((await sender.get(PATH)).status);
    expect(statuses).toEqual([200, 200, 200, 429, 429]);
  });

  it('is off at 0', async () => {
    const sender = service.sender('free', await service.addReplica({ GPDOCS_RATE_LIMIT: '0' }));
    expect((await sender.get(PATH)).status).toBe(200);
    expect(await service.query(`SELECT FROM rate_window WHERE client = 'free'`)).toEqual([]);
  });
});
