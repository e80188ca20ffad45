import { parse } from 'csv-parse/sync';
import { gpTransaction, mdm, pdf } from '../../support/builders';
import { fileHl7 } from '../../support/hl7';
import { ADMIN, DECIDE, letterPath, READ, SUBMIT, usePages, Visitor } from './pages';

const { service, account, staff, secretary, operator, lastClientAuthentication } = usePages(() => ({
  GPDOCS_UNDO_SECONDS: '0',
}));

async function visitor(name: string) {
  const browser = new Visitor(service.url);
  expect((await browser.signIn(name)).text).toContain('Sign out');
  return browser;
}

const trail = (person: string) =>
  service.query('SELECT action, outcome, document_id FROM audit_record WHERE person = $1 ORDER BY at', [person]);

it('shows an addendum beside the letter that it adds to, and marks an urgent letter', async () => {
  const [practice, nhsNumber] = [await service.practice(), '9999999999'];
  const parent = await fileHl7(practice, mdm({ id: 'A1', nhsNumber, more: ['TQ1|1||||||||S'] }));
  const addendum = await fileHl7(practice, mdm({ event: 'T06', nhsNumber, txa: { 13: 'A1' } }));
  const browser = await visitor(staff(practice.ods));
  const [first, second] = [await browser.get(letterPath(parent)), await browser.get(letterPath(addendum))];
  expect(first.html).toMatch(new RegExp(`Urgent[^]*${addendum.id}">an addendum`));
  expect(second.html).toContain(`${parent.id}">an earlier letter`);
  expect(second.html).not.toContain('app-urgent');
});

describe('signing in', () => {
  it('asks with PKCE, and comes back only to our own pages', async () => {
    const practice = await service.practice();
    const browser = new Visitor(service.url);
    const start = await browser.get('/inbox/sign-in/start', { redirect: 'manual' });
    expect(start.headers.get('location')).toMatch(/code_challenge_method=S256/);
    expect(start.headers.get('set-cookie')).toMatch(/HttpOnly; SameSite=Lax/);
    const { url } = await browser.signIn(staff(practice.ods), '//127.0.0.1:1/inbox');
    expect(url.href).toBe(`${service.url}/inbox/practices/${practice.ods}`);
  });

  it('refuses an answer that this browser did not ask for, and reports the provider’s refusal', async () => {
    const browser = new Visitor(service.url);
    expect(await browser.get('/inbox/callback?code=a&state=b')).toMatchObject({ status: 403 });
    await browser.get('/inbox/sign-in/start');
    expect((await browser.get('/inbox/callback?code=a&state=b')).text).toContain('could not be verified');
    expect((await browser.signIn('nobody')).text).toContain('Its reason was &quot;access_denied&quot;');
    expect((await browser.get('/inbox')).url.pathname).toBe('/inbox/sign-in');
  });

  it('takes rights from the ID token, the granted scope, and an access token for our audience only', async () => {
    const { ods } = await service.practice();
    const status = async (rights) => (await (await visitor(account(rights))).get(`/inbox/practices/${ods}`)).status;
    expect(await status({ scopes: [READ], idToken: { ods: ods.toLowerCase() } })).toBe(200);
    expect(await status({ scopes: [READ], accessToken: { ods: [ods] } })).toBe(200);
    expect(await status({ scopes: [READ], accessToken: { ods }, audience: 'another-service' })).toBe(403);
    expect(await status({ scopes: [SUBMIT], idToken: { ods } })).toBe(403);
  });

  it('asks for a fresh sign-in and refuses an old one, unless the provider gives no time', async () => {
    const start = await new Visitor(service.url).get('/inbox/sign-in/start', { redirect: 'manual' });
    expect(start.headers.get('location')).toMatch(/prompt=login&max_age=0/);
    const signIn = (authenticatedSecondsAgo, changes = {}) =>
      new Visitor(service.url).signInWith(account({ scopes: [READ], authenticatedSecondsAgo }), changes);
    expect(await signIn(600)).toMatchObject({ status: 403, text: expect.stringContaining('an earlier sign-in') });
    expect((await signIn(60)).status).toBe(200);
    // This provider then leaves auth_time out.
    expect((await signIn(600, { prompt: '', max_age: '' })).status).toBe(200);
  });

  it('makes no operator of someone whose provider grants whatever is asked for', async () => {
    const start = await new Visitor(service.url).get('/inbox/sign-in/start', { redirect: 'manual' });
    expect(new URL(start.headers.get('location')).searchParams.get('scope')).toBe(
      `openid profile ${SUBMIT} ${READ} ${DECIDE}`,
    );
    const browser = await visitor(account({ scopes: [SUBMIT, READ, DECIDE, ADMIN], accessToken: {} }));
    expect((await browser.get('/inbox/operator')).status).toBe(403);
  });

  it('reads no roles claim, and sends its secret by Basic, unless told otherwise', async () => {
    const browser = await visitor(account({ scopes: [SUBMIT], idToken: { roles: [ADMIN] } }));
    expect((await browser.get('/inbox/operator')).status).toBe(403);
    expect(lastClientAuthentication()).toBe('basic');
    expect((await service.client({ azp: 'app', roles: [ADMIN] }).get('/api/v1/admin/practices')).status).toBe(403);
  });

  describe('when it asks for no rights', () => {
    let replica;
    beforeAll(async () => {
      replica = await service.addReplica({
        GPDOCS_ROLE: 'api',
        GPDOCS_OIDC_SCOPE: 'openid profile',
        GPDOCS_OIDC_SCOPE_CLAIM: 'roles',
        GPDOCS_OIDC_CLIENT_AUTH: 'client_secret_post',
      });
    });

    async function operatorPage(rights) {
      const browser = new Visitor(replica.url);
      expect((await browser.signInWith(account(rights), { scope: `openid ${SUBMIT} ${ADMIN}` })).text).toContain(
        'Sign out',
      );
      return (await browser.get('/inbox/operator')).status;
    }

    it('gives none for a scope that was added in the browser', async () => {
      expect(await operatorPage({ scopes: [ADMIN] })).toBe(403);
      expect(await operatorPage({ scopes: [ADMIN], accessToken: {} })).toBe(403);
    });

    it("takes a person's from the ID token, and sends its secret in the form if told to", async () => {
      expect(await operatorPage({ scopes: [SUBMIT], idToken: { scp: ADMIN } })).toBe(200);
      expect(await operatorPage({ scopes: [SUBMIT], idToken: { roles: [READ, ADMIN] } })).toBe(200);
      expect(lastClientAuthentication()).toBe('form');
    });

    it("takes a system's from the claim that is named", async () => {
      const system = service.client({ azp: 'app', roles: [ADMIN] }, replica);
      expect((await system.get('/api/v1/admin/practices')).status).toBe(200);
    });
  });

  it('offers no demo role beside an outside issuer', async () => {
    const browser = await visitor(account({ scopes: [SUBMIT] }));
    browser.cookies.set('gpdocs-demo', browser.cookies.get('gpdocs-session'));
    expect((await browser.post('/inbox/demo', { role: 'operator' })).status).toBe(404);
  });
});

describe('a session', () => {
  it('holds on every replica, even one with no sign-in set up, and ends on all at sign-out', async () => {
    const { ods } = await service.practice();
    const other = await service.addReplica({ GPDOCS_OIDC_CLIENT_ID: '' });
    const browser = await visitor(staff(ods));
    const copy = new Visitor(other.url);
    copy.cookies.set('gpdocs-session', browser.cookies.get('gpdocs-session'));
    expect((await copy.get('/inbox')).text).toContain('Nothing is waiting');
    expect((await browser.post('/inbox/sign-out')).text).toContain('You have signed out');
    expect((await copy.get('/inbox')).text).toContain('Sign-in is not set up');
  });

  it.each([
    ['used_at', '31 minutes'],
    ['started_at', '11 hours'],
  ])('expires when its %s is %s old, and a late form changes nothing', async (column, age) => {
    const practice = await service.practice();
    const letter = await practice.file(gpTransaction());
    const browser = await visitor(staff(practice.ods));
    await service.query(`UPDATE web_session SET ${column} = now() - $1::interval`, [age]);
    expect(await browser.post(`${letterPath(letter)}/accept`)).toMatchObject({ status: 401 });
    expect((await browser.get(letterPath(letter))).url.searchParams.get('next')).toBe(letterPath(letter));
    expect((await practice.read(letter.id)).status).toBe('new');
  });

  it('opens no API, as a token opens no page', async () => {
    const practice = await service.practice();
    expect((await (await visitor(staff(practice.ods))).get(practice.documents)).status).toBe(401);
    expect((await practice.system.get(`/inbox/practices/${practice.ods}`)).status).toBe(303);
  });

  it('gives each role its own pages and no others', async () => {
    const practice = await service.practice();
    const letter = await practice.file(gpTransaction());
    const paths = [
      letterPath(letter),
      `${letterPath(letter)}/files/0`,
      `/inbox/sent/${letter.submissionId}`,
      '/inbox/operator',
    ];
    const statuses = async (name: string) => {
      const browser = await visitor(name);
      const replies = await Promise.all(paths.map((path) => browser.get(path)));
      return [...replies, await browser.post(`${letterPath(letter)}/accept`)].map(({ status }) => status);
    };
    const idToken = { ods: practice.ods };
    expect(await statuses(account({ scopes: [SUBMIT], idToken: { ...idToken, scp: ADMIN } }))).toEqual([
      403, 403, 403, 200, 403,
    ]);
    expect(await statuses(account({ scopes: [READ], idToken }))).toEqual([200, 200, 403, 403, 403]);
    expect(await statuses(account({ scopes: [DECIDE, SUBMIT], idToken }))).toEqual([403, 403, 403, 403, 403]);
    expect(await statuses(secretary('hospital'))).toEqual([403, 403, 200, 403, 403]);
    expect(await statuses(secretary('another'))).toEqual([403, 403, 404, 403, 403]);
    expect(await statuses(secretary('mesh:X99HC001'))).toEqual([403, 403, 403, 403, 403]);
  });

  it('takes a form only from its own page', async () => {
    const practice = await service.practice();
    const letter = await practice.file(gpTransaction());
    const [browser, other] = [await visitor(staff(practice.ods)), await visitor(operator())];
    const accept = `${letterPath(letter)}/accept`;
    expect((await browser.post(accept, { csrf: '' })).status).toBe(403);
    expect((await browser.post(accept, { csrf: other.csrf })).status).toBe(403);
    expect((await browser.post(accept, {}, { headers: { 'sec-fetch-site': 'same-site' } })).status).toBe(403);
    expect((await practice.read(letter.id)).status).toBe('new');
  });
});

describe('a letter', () => {
  it('is audited under the person at every view, and is never stored by the browser', async () => {
    const practice = await service.practice();
    const letter = await practice.file(gpTransaction());
    const person = staff(practice.ods);
    const browser = await visitor(person);
    const [page, file] = [await browser.get(letterPath(letter)), await browser.get(`${letterPath(letter)}/files/0`)];
    expect([page, file].map(({ headers }) => headers.get('cache-control'))).toEqual(['no-store', 'no-store']);
    expect(page.headers.get('content-security-policy')).toMatch(/^default-src 'none'(?!.*(unsafe|http|\*))/);
    expect(file.bytes).toEqual(await practice.attachment(letter));
    expect((await trail(person)).map(({ action, document_id }) => [action, document_id])).toEqual([
      ['sign-in', null],
      ['search', null],
      ['read', letter.id],
      ['read-attachment', letter.id],
    ]);
  });

  it('tells the slower of two people who decided first, even when they agree', async () => {
    const practice = await service.practice();
    const letter = await practice.file(gpTransaction());
    const people = [await visitor(staff(practice.ods, 'Ada')), await visitor(staff(practice.ods, 'Ben'))];
    const replies = await Promise.all(
      people.map((person) => person.post(`${letterPath(letter)}/accept`, { unopened: 'yes' })),
    );
    expect(replies.map(({ status }) => status).sort()).toEqual([200, 409]);
    const first = replies.findIndex(({ status }) => status === 200);
    const message = `Your choice was not saved This letter was already accepted by ${['Ada', 'Ben'][first]}`;
    expect(replies[1 - first].text).toContain(message);
    expect((await people[1 - first].post(`${letterPath(letter)}/reject`, { reason: 'duplicate' })).text).toContain(
      message,
    );
    expect((await people[first].post(`${letterPath(letter)}/accept`)).status).toBe(200);
  });

  it('comes back once accepted and replaced, and again if then withdrawn', async () => {
    const practice = await service.practice();
    const patient = { nhsNumber: '9999999999' };
    const old = await practice.file(gpTransaction({ ...patient, identifier: 'first' }));
    const unread = await practice.file(gpTransaction());
    await practice.accept(old.id);
    const replacement = await practice.file(gpTransaction({ ...patient, replaces: 'first' }));
    const withdraw = ({ submissionId }) =>
      practice.sender.post(`/api/v1/submissions/${submissionId}/withdraw`, { note: 'Wrong' });
    await withdraw(unread);

    const browser = await visitor(staff(practice.ods));
    const notice = async () => /\d+ letters? that you may have acted on/.exec((await browser.get('/inbox')).text)?.[0];
    expect(await notice()).toMatch(/^1 letter /);
    expect((await browser.post(`${letterPath(unread)}/accept`)).text).toContain('not saved');
    const page = await browser.get(letterPath(old));
    expect(page.text).toMatch(/has been replaced.*accepted by the practice's system/);
    expect(page.html).toContain(`href="${letterPath(replacement)}">Open the new version`);

    const check = (status: string) => browser.post(`${letterPath(old)}/check`, { status });
    await check('superseded');
    expect(await notice()).toBeUndefined();
    await withdraw(old);
    expect((await check('superseded')).status).toBe(409);
    expect(await notice()).toMatch(/^1 letter /);
  });

  it.each([
    ['UTF-8', 'text/plain', Buffer.from('50 µg – €')],
    ['Windows text', 'text/plain', Buffer.from('50 \xb5g \x96 \x80', 'latin1')],
    ['UTF-16', 'text/plain', Buffer.from('\uFEFF50 µg – €', 'utf16le')],
    ['what it declares', 'text/html', Buffer.from('<html><meta charset="iso-8859-1"><p>50 \xb5g \x96 \x80', 'latin1')],
  ])('is shown rightly when it is in %s', async (_, contentType, bytes) => {
    const practice = await service.practice();
    const letter = await practice.file(gpTransaction({ attachments: [{ contentType, bytes }] }));
    expect((await (await visitor(staff(practice.ods))).get(`${letterPath(letter)}/files/0`)).text).toBe('50 µg – €');
  });
});

describe('the inbox', () => {
  it('filters, pages without skipping while letters are decided, and keeps to the filter after a decision', async () => {
    const practice = await service.practice();
    await Promise.all(Array.from({ length: 52 }, () => practice.submit(gpTransaction())));
    const plan = await practice.file(gpTransaction({ type: '734163000' }));
    await service.query(`UPDATE document SET received_at = '2026-01-01' WHERE practice = $1 AND id <> $2`, [
      practice.ods,
      plan.id,
    ]);
    await service.query('UPDATE document SET for_action = false WHERE id = $1', [plan.id]);
    const browser = await visitor(staff(practice.ods));
    const ids = async (query: string) => {
      const { html } = await browser.get(`/inbox/practices/${practice.ods}?${query}`);
      return [...html.matchAll(/letters\/([\w-]+)[^"]*" data-row/g)].map(([, id]) => id);
    };

    const first = await ids('');
    await practice.accept(first[0]);
    await practice.reject(first[49], { reason: 'duplicate' });
    const rest = await ids(`after=${first[49]}`);
    expect([first.length, new Set([...first, ...rest]).size, rest[2]]).toEqual([50, 53, plan.id]);
    expect(await ids('queue=care-plan')).toEqual([plan.id]);
    expect(await ids('only=information')).toEqual([plan.id]);
    expect(await ids(`only=overdue&after=${first[49]}`)).toEqual(rest.slice(0, 2));
    expect([await ids('list=accepted'), await ids('list=rejected')]).toEqual([[first[0]], [first[49]]]);

    const last = letterPath({ practice: practice.ods, id: rest[1] });
    expect((await browser.post(`${last}/accept?queue=discharge`, { unopened: 'yes' })).url.pathname).toContain(
      first[1],
    );
  });

  it('explains a bad search, link or note, and keeps one session’s search from the next', async () => {
    const practice = await service.practice();
    const letter = await practice.file(gpTransaction());
    const inbox = `/inbox/practices/${practice.ods}`;
    const [browser, other] = [await visitor(staff(practice.ods)), await visitor(staff(practice.ods))];
    expect((await browser.post(`${inbox}/search`, { nhsNumber: '12' })).text).toContain('Enter an NHS number of 10');
    const { url, text } = await browser.post(`${inbox}/search`, { nhsNumber: '9990000000' });
    expect(text).toContain('not a valid NHS number');
    expect((await other.get(url.href)).text).toContain('Search again');
    for (const query of ['after=1', 'list=constructor', 'queue=%00', 'last=x', 'search=x']) {
      expect([query, (await browser.get(`${inbox}?${query}`)).status]).toEqual([query, 400]);
    }
    for (const path of [`${inbox}/letters/x`, `${letterPath(letter)}/files/9`, '/inbox/nowhere']) {
      expect(await browser.get(path)).toMatchObject({ status: 404, html: expect.stringContaining('<h1>Not found') });
    }
    const refused = await browser.post(`${letterPath(letter)}/reject`, { note: '</textarea><b>\0' });
    expect(refused.text).toMatch(/Choose why you are rejecting.*must be plain text/);
    expect(refused.html).not.toContain('<b>');
    expect(service.replica.output).not.toContain('9990000000');
  });
});

describe('a sender’s CSV', () => {
  it('has a row for each outcome, in which no cell is a formula', async () => {
    const practice = await service.practice();
    const sender = service.sender('reconciler');
    const title = '=1+1,"Zoë"\nnext line';
    const letter = await practice.documentOf(
      practice.submit(gpTransaction({ title, identifier: 'out-1' }), {}, sender),
    );
    await practice.reject(letter.id, { reason: 'other', note: ' @SUM(A1)' });
    await practice.submit(gpTransaction({ nhsNumber: null }), {}, sender);
    await practice.submit(gpTransaction());

    const browser = await visitor(secretary('reconciler'));
    const rows = async (query = '') =>
      parse((await browser.get(`/inbox/sent/csv${query}`)).bytes, { bom: true, columns: true });
    expect(await rows()).toMatchObject([
      { status: 'refused', document_id: '', faults: expect.stringContaining('NHS number') },
      {
        status: 'rejected',
        document_identifier: expect.stringContaining('out-1'),
        title: `'${title}`,
        rejection_note: "'@SUM(A1)",
      },
    ]);
    expect(await rows('?only=refused')).toHaveLength(1);
    expect(await rows('?only=waiting')).toEqual([]);
    await service.query(`UPDATE submission SET status = 'queued' WHERE sender = 'reconciler' AND status = 'refused'`);
    await practice.submit(gpTransaction(), {}, sender);
    expect(await rows('?only=waiting')).toMatchObject([{ status: 'new' }, { status: 'queued' }]);
    const blank = await browser.post(`/inbox/sent/${letter.submissionId}/withdraw`, { note: ' ' });
    expect(blank).toMatchObject({ status: 400, text: expect.stringContaining('Nothing has been withdrawn') });
  });
});

it('shows and downloads a file as the type that its bytes are, in part if asked, and only downloads an odd one', async () => {
  const practice = await service.practice();
  const attachments = [
    { bytes: pdf('Misdeclared'), contentType: 'text/plain' },
    { bytes: Buffer.from('<svg xmlns="http://www.w3.org/2000/svg"/>'), contentType: 'image/svg+xml' },
  ];
  const letter = await practice.file(gpTransaction({ attachments }));
  const browser = await visitor(staff(practice.ods));
  const file = (rest, init = {}) => browser.get(`${letterPath(letter)}/files/${rest}`, init);
  expect((await file('0', { method: 'HEAD' })).headers.get('content-type')).toBe('application/pdf');
  expect((await practice.read(letter.id)).status).toBe('new');
  expect((await file('0?as=download')).headers.get('content-disposition')).toMatch(/\.pdf"$/);
  expect(await file('0', { headers: { range: 'bytes=0-3' } })).toMatchObject({ status: 206, text: '%PDF' });
  expect((await file('1')).headers.get('content-disposition')).toMatch(/^attachment/);
  expect((await browser.get(letterPath(letter))).text).toContain('Unusual attachment');
});
