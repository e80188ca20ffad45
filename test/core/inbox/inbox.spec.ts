import { randomUUID } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { Client as Postgres } from 'pg';
import { gpTransaction, TYPES } from '../../support/builders';
import { errorsOf } from '../../support/client';
import { useService } from '../../support/service';

const service = useService();

let practice;
beforeEach(async () => (practice = await service.practice()));

const idsOf = (items) => items.map(({ id }) => id);

describe('the feed', () => {
  it('pages through documents with one date, each once and oldest first', async () => {
    const filed = [];
    for (let count = 0; count < 7; count++) filed.push(await practice.file(gpTransaction()));
    const seen = [];
    let page = await practice.feed('limit=3&after=');
    for (; page.items.length > 0; page = await practice.feed(`limit=3&after=${page.next}`)) seen.push(...page.items);
    expect(idsOf(seen)).toEqual(idsOf(filed));

    const later = await practice.file(gpTransaction());
    expect(idsOf(await practice.items(`after=${page.next}`))).toEqual([later.id]);
  });

  it('misses nothing while many commit at once', async () => {
    const seen = [];
    const sent = Promise.all(Array.from({ length: 60 }, () => practice.submit(gpTransaction())));
    let next = '';
    for (let done = false; !done;) {
      const finished = await Promise.race([sent, setTimeout(1)]);
      const page = await practice.feed(`after=${next}`);
      seen.push(...page.items.map(({ submissionId }) => submissionId));
      [next, done] = [page.next, Boolean(finished)];
    }
    expect(seen.sort()).toEqual((await sent).map(({ headers }) => headers.get('x-submission-id')).sort());
  });

  it('gives a late commit a later place than a cursor already handed out', async () => {
    const early = await practice.file(gpTransaction());
    const slow = new Postgres(service.databaseUrl);
    await slow.connect();
    await slow.query('BEGIN');
    await slow.query('UPDATE document SET position = NULL WHERE id = $1', [early.id]);
    await practice.file(gpTransaction());
    const { next } = await practice.feed();
    await slow.query('COMMIT');
    await slow.end();
    expect(idsOf(await practice.items(`after=${next}`))).toEqual([early.id]);
  });

  it('filters by status and queue', async () => {
    const [discharge, plan] = [
      await practice.file(gpTransaction()),
      await practice.file(gpTransaction({ type: TYPES.carePlan })),
    ];
    await practice.accept(discharge.id);
    expect(idsOf(await practice.items('status=new'))).toEqual([plan.id]);
    expect(idsOf(await practice.items('status=new,accepted'))).toEqual([discharge.id, plan.id]);
    expect(idsOf(await practice.items('queue=discharge'))).toEqual([discharge.id]);
    expect(await practice.items(`queue=${encodeURIComponent("' OR 1=1 --")}`)).toEqual([]);
  });

  it('holds a long poll until a matching document comes', async () => {
    const poll = practice.feed('wait=30&queue=care-plan');
    await practice.file(gpTransaction());
    await setTimeout(300);
    const plan = await practice.file(gpTransaction({ type: TYPES.carePlan }));
    expect(idsOf((await poll).items)).toEqual([plan.id]);
  });

  it('ends a long poll empty, with a cursor', async () => {
    expect(await practice.feed('wait=0.3')).toEqual({ items: [], next: expect.any(String) });
  });

  it.each([
    'after=7',
    'after=1.99999999999999999999',
    'limit=0',
    'limit=501',
    'limit=x',
    'wait=31',
    'status=lost',
    'queue=%00',
  ])('refuses %s', async (query) => {
    const reply = await practice.system.get(`${practice.documents}?${query}`);
    expect([reply.status, errorsOf(reply)[0].expression]).toEqual([400, query.split('=')[0]]);
  });
});

describe('a document', () => {
  let document;
  beforeEach(async () => (document = await practice.file(gpTransaction())));

  it('is collected once an attachment has been fetched, and not before', async () => {
    expect((await practice.read(document.id)).status).toBe('new');
    const reply = await practice.system.get(document.attachments[0].url);
    expect(Object.fromEntries(reply.headers)).toMatchObject({
      'content-type': 'application/pdf',
      'cache-control': 'no-store',
      'x-content-type-options': 'nosniff',
      'content-security-policy': expect.stringContaining('sandbox'),
    });
    expect((await practice.read(document.id)).status).toBe('collected');
  });

  it.each(['/attachments/1', '/attachments/-1', '/attachments/x', 'x'])('has nothing at %s', async (path) => {
    expect((await practice.system.get(`${practice.documents}/${document.id}${path}`)).status).toBe(404);
  });

  it('is accepted once, and cannot then be rejected', async () => {
    const accepted = await practice.accept(document.id);
    expect([accepted.status, accepted.body.status]).toEqual([200, 'accepted']);
    expect((await practice.accept(document.id)).body).toEqual(accepted.body);
    expect((await practice.reject(document.id, { reason: 'duplicate' })).status).toBe(409);
    await practice.attachment(document);
    expect((await practice.read(document.id)).status).toBe('accepted');
  });

  it('is rejected with a reason that its sender sees', async () => {
    const rejection = { reason: 'other', note: 'Page two is missing' };
    expect((await practice.reject(document.id, rejection)).body).toMatchObject({ status: 'rejected', rejection });
    expect((await practice.reject(document.id, { reason: 'duplicate' })).body.rejection).toEqual(rejection);
    expect((await practice.accept(document.id)).status).toBe(409);
    expect((await practice.sender.get(`/api/v1/submissions/${document.submissionId}`)).body).toMatchObject({
      status: 'stored',
      documents: [
        { id: document.id, status: 'rejected', rejection, history: [{ event: 'received' }, { event: 'rejected' }] },
      ],
    });
  });

  it.each([
    [{}, 'reason'],
    [{ reason: 'busy' }, 'reason'],
    [{ reason: 'other' }, 'note'],
    [{ reason: 'other', note: ' ' }, 'note'],
    [{ reason: 'duplicate', note: 'a\u0000b' }, 'note'],
    [{ reason: 'duplicate', notes: 'misspelt' }, 'notes'],
    ['{"reason":', 'http.body'],
    ['[]', 'http.body'],
  ])('is not rejected by %j', async (body, expression) => {
    const reply = await practice.reject(document.id, body);
    expect([reply.status, errorsOf(reply)[0].expression]).toEqual([400, expression]);
  });

  it('takes only one of two opposite decisions made at once', async () => {
    const replies = await Promise.all([
      practice.accept(document.id),
      practice.reject(document.id, { reason: 'unreadable' }),
    ]);
    expect(replies.map(({ status }) => status).sort()).toEqual([200, 409]);
  });

  it('is withdrawn by its sender, and comes again with its earlier decision', async () => {
    await practice.accept(document.id);
    const { next } = await practice.feed();
    const path = `/api/v1/submissions/${document.submissionId}/withdraw`;
    expect((await service.sender('clinic').post(path, { note: 'Not mine' })).status).toBe(404);
    expect((await practice.sender.post(path, {})).status).toBe(400);
    expect((await practice.sender.post(path, { note: 'Wrong patient' })).body.documents[0].status).toBe('withdrawn');

    const page = await practice.feed(`after=${next}`);
    const history = [{ event: 'received' }, { event: 'accepted' }, { event: 'withdrawn', note: 'Wrong patient' }];
    expect(page.items).toMatchObject([{ id: document.id, status: 'withdrawn', history }]);
    expect((await practice.accept(document.id)).status).toBe(409);
    expect((await practice.sender.post(path, { note: 'Again' })).status).toBe(200);
    expect(await practice.items(`after=${page.next}`)).toEqual([]);
  });
});

describe('a sender', () => {
  it('follows its own submissions, refused ones too', async () => {
    const sender = service.sender(randomUUID());
    const ids = [];
    for (const options of [{}, { nhsNumber: null }, {}]) {
      ids.push((await practice.submit(gpTransaction(options), {}, sender)).headers.get('x-submission-id'));
    }
    const list = async (query) => (await sender.get(`/api/v1/submissions?${query}`)).body;
    await practice.reject((await practice.items())[1].id, { reason: 'patient-left' });

    const first = await list('limit=2');
    expect(idsOf([...first.items, ...(await list(`after=${first.next}`)).items])).toEqual(ids);
    expect(idsOf((await list('order=newest&limit=1')).items)).toEqual([ids[2]]);
    expect(idsOf((await list('documentStatus=rejected')).items)).toEqual([ids[2]]);
    expect((await list('status=refused')).items).toMatchObject([
      { id: ids[1], issues: [{ severity: 'error', details: { text: expect.stringMatching(/NHS number/) } }] },
    ]);
    expect((await sender.post(`/api/v1/submissions/${ids[1]}/withdraw`, { note: 'No' })).status).toBe(409);
    expect((await practice.sender.get(`/api/v1/submissions/${ids[0]}`)).status).toBe(404);
    expect((await sender.get('/api/v1/submissions/not-an-id')).status).toBe(404);
  });
});

describe('an operator', () => {
  const endpoint = {
    url: 'http://127.0.0.1:9/fhir',
    oauth: {
      tokenUrl: 'http://127.0.0.1:9/token',
      clientId: 'us',
      clientSecret: 'hush-hush',
      scope: 'a b',
      audience: null,
    },
  };

  it.each([
    ['practices/y70001', 'forward'],
    ['senders/Hospital', 'responses'],
  ])('registers %s, and never sees the secret again', async (path, field) => {
    const put = await service.admin.put(`/api/v1/admin/${path}`, { name: 'Named', [field]: endpoint });
    const got = await service.admin.get(`/api/v1/admin/${path}`);
    expect(got.body).toEqual(put.body);
    expect(got.body[field]).toEqual({
      url: endpoint.url,
      oauth: { tokenUrl: endpoint.oauth.tokenUrl, clientId: 'us', scope: 'a b' },
    });
  });

  it.each([
    [{}, 'name'],
    [{ name: 'A', active: 'no' }, 'active'],
    [{ name: 'A', routes: [{ type: '1' }] }, 'routes[0].queue'],
    [{ name: 'A', routes: [null] }, 'routes'],
    [{ name: 'A', forward: { url: 'file:///etc/passwd' } }, 'forward.url'],
    [
      { name: 'A', forward: { ...endpoint, oauth: { tokenUrl: endpoint.url, clientId: 'us' } } },
      'forward.oauth.clientSecret',
    ],
    [{ name: 'A', forward: { ...endpoint, oauth: { ...endpoint.oauth, scope: ['a'] } } }, 'forward.oauth.scope'],
  ])('is told what is wrong with %j', async (body, expression) => {
    const reply = await service.admin.put('/api/v1/admin/practices/Y70002', body);
    expect([reply.status, errorsOf(reply)[0].expression]).toEqual([400, expression]);
  });
});
