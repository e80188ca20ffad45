import { describeInBrowser, expectAccessible } from '../../support/browser';
import { gpTransaction } from '../../support/builders';
import { eventually } from '../../support/eventually';
import { startReceiver } from '../../support/receiver';
import { mainText, press, READ, usePages, Visitor } from './pages';

const { service, staff, operator, signIn } = usePages();
const OPERATOR = '/inbox/operator';
const registered = async (path: string) => (await service.admin.get(`/api/v1/admin/${path}`)).body;
let receiver;
beforeAll(async () => (receiver = await startReceiver()));
afterAll(() => receiver.stop());

it('lets nobody but an operator set anything up', async () => {
  const { ods } = await service.practice();
  const visitor = new Visitor(service.url);
  await visitor.signIn(staff(ods));
  for (const path of ['practices', `practices/${ods}`, 'senders', 'senders/edit', 'grants', 'grants/edit']) {
    expect([path, (await visitor.get(`${OPERATOR}/${path}`)).status]).toEqual([path, 403]);
  }
  for (const path of [
    'practices/add',
    `practices/${ods}`,
    `practices/${ods}/test`,
    'senders/edit',
    'grants/edit',
    'grants/remove',
  ]) {
    expect([path, (await visitor.post(`${OPERATOR}/${path}`)).status]).toEqual([path, 403]);
  }
});

it('overwrites nothing on adding, shows no real letter as a test, and says why a test was refused', async () => {
  const practice = await service.practice();
  const visitor = new Visitor(service.url);
  await visitor.signIn(operator(), OPERATOR);
  const again = await visitor.post(`${OPERATOR}/practices/add`, { ods: practice.ods.toLowerCase(), name: 'Other' });
  expect(again).toMatchObject({ status: 400, text: expect.stringContaining('registered already') });
  const reserved = await visitor.post(`${OPERATOR}/practices/add`, { ods: 'registered', name: 'Unreachable' });
  expect(reserved).toMatchObject({ status: 400, text: expect.stringContaining('This code is taken') });
  const noAddress = { client: 'forgetful', name: 'Forgetful', 'responses.oauth.clientId': 'gpdocs' };
  expect((await visitor.post(`${OPERATOR}/senders/edit`, noAddress)).text).toContain('The address must be');

  const real = await practice.submit(gpTransaction(), {}, service.sender('gpdocs:test-letter'));
  const tests = `${OPERATOR}/practices/${practice.ods}/test`;
  expect([real.status, (await visitor.get(`${tests}/${real.headers.get('x-submission-id')}`)).status]).toEqual([
    201, 404,
  ]);

  await service.practice({ active: false }, practice.ods);
  expect((await visitor.post(tests)).text).toMatch(/Refused.*this practice is closed/);
});

describeInBrowser('setting up in Chromium', (open) => {
  it('adds a practice, a sender and a grant with no JavaScript, and follows a test letter', async () => {
    const page = await signIn(await open({ javaScriptEnabled: false }), operator(), OPERATOR);
    // axe needs JavaScript, so it looks at the same address in a second browser.
    const mirror = await open({ storageState: await page.context().storageState() });
    const check = async (name: string) => {
      await mirror.goto(page.url());
      await expectAccessible(mirror, `setup-${name}`);
    };
    const fill = async (values: Record<string, string>) => {
      for (const [name, value] of Object.entries(values)) await page.fill(`[name="${name}"]`, value);
    };

    await press(page, '^Practices$');
    await press(page, 'Add a practice');
    await mirror.goto(page.url());
    await press(mirror, 'Add the practice');
    await expectAccessible(mirror, 'setup-fault');
    await fill({ ods: 'y99950', name: 'Mill Lane Surgery' });
    await Promise.all([page.waitForEvent('load'), page.keyboard.press('Enter')]);

    const { url, oauth } = receiver.endpoint;
    expect(await page.isVisible('[name="forward.url"]')).toBe(false);
    await page.check('[name=delivery][value=forward]');
    await fill({
      'forward.url': url,
      'forward.oauth.tokenUrl': oauth.tokenUrl,
      'forward.oauth.clientId': oauth.clientId,
    });
    await press(page, 'Save the delivery');
    expect(await mainText(page)).toMatch(/Nothing has been saved\s+The client secret must be filled in/);
    await fill({ 'forward.oauth.clientSecret': oauth.clientSecret });
    await press(page, 'Save the delivery');
    await fill({ 'routes[1].type': '373942005', 'routes[1].queue': 'pharmacy' });
    await press(page, 'Save the routes');
    await fill({ 'forward.oauth.scope': 'letters' });
    await press(page, 'Save the delivery');
    expect(await page.content()).not.toContain(oauth.clientSecret);
    await check('practice');

    await press(page, 'Send a test letter');
    await eventually(async () => {
      await press(page, 'Check again');
      expect(await mainText(page)).toContain("Sent to the practice's system");
    });
    await check('test');
    expect(receiver.grants).toEqual([{ scope: 'letters' }]);
    const system = service.client({ client_id: 'mill-lane', scope: READ, ods: 'Y99950' });
    expect((await system.get('/api/v1/gp-practice/Y99950/documents')).body.items).toMatchObject([
      { title: expect.stringContaining('TEST'), queue: 'pharmacy', patient: { nhsNumber: '9999999999' }, flags: [] },
    ]);

    await service.practice({ name: 'Elsewhere' });
    await press(page, '^Practices$');
    await fill({ search: 'mill l' });
    await press(page, '^\\s*Find');
    expect(await page.locator('tbody th').allInnerTexts()).toEqual(['Mill Lane Surgery (Y99950)']);
    await check('practices');

    await press(page, '^Senders$');
    await press(page, 'Add a sender');
    await fill({ client: 'lab/north', name: 'North Laboratory' });
    await press(page, 'Save the sender');
    await press(page, 'North Laboratory');
    await check('sender');
    await page.check('[name=active][value=no]');
    await press(page, 'Save the sender');
    expect(await registered('senders/lab%2Fnorth')).toMatchObject({ name: 'North Laboratory', active: false });
    await check('senders');

    await press(page, '^Grants$');
    await press(page, 'Add a grant');
    await fill({ subject: 'priya', name: 'Priya Example', ods: 'y99950, Y99951' });
    await page.getByLabel("Read its practices' letters").check();
    await press(page, 'Save the grant');
    expect(await registered('grants/priya')).toMatchObject({ scopes: [READ], ods: ['Y99950', 'Y99951'] });
    await check('grants');
    await press(page, 'Priya Example');
    await check('grant');
    await press(page, 'Remove the grant');
    expect(await mainText(page)).toContain('No grants');

    const combined = { scopes: ['system/DocumentReference.rus'], ods: ['Y99950'] };
    await service.admin.put('/api/v1/admin/grants/surgery', combined);
    await page.reload();
    expect(await mainText(page)).toContain("Read its practices' letters; Accept and reject them");
    await press(page, '^surgery$');
    await press(page, 'Save the grant');
    expect(await registered('grants/surgery')).toMatchObject(combined);

    const trail = await service.query('SELECT DISTINCT action FROM audit_record WHERE person IS NOT NULL');
    expect(trail.map(({ action }) => action)).toEqual(
      expect.arrayContaining(['register-practice', 'submit', 'register-sender', 'register-grant', 'remove-grant']),
    );
  }, 120_000);
});
