import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { describeInBrowser, expectAccessible } from '../../support/browser';
import { CARE_SETTINGS, gpTransaction, nhsNumber, pdf, sendDocument, tocMessage, TYPES } from '../../support/builders';
import { eventually } from '../../support/eventually';
import { letterPath, mainText, press, SUBMIT, usePages } from './pages';

const PNG = Buffer.from(
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNkYPhfDwAChwGA60e6kgAAAABJRU5ErkJggg==',
  'base64',
);
const file = (contentType: string, content: string | Buffer) => ({ contentType, bytes: Buffer.from(content) });
// Chromium's PDF viewer is slow to start, so only one letter is a PDF.
const plain = () => [file('text/plain', 'Dear Doctor')];

describeInBrowser('the pages in Chromium', (open) => {
  const { service, account, staff, secretary, signIn } = usePages(() => ({ GPDOCS_UNDO_SECONDS: '0' }));

  it('lets staff read a PDF, accept one letter and reject another, and shows its sender why', async () => {
    const practice = await service.practice({ name: 'Example Road Surgery' });
    const sender = service.sender('st-elsewhere');
    const send = (options) => practice.documentOf(practice.submit(gpTransaction(options), {}, sender));
    const first = await send({ family: 'Abara', verified: false, careSetting: CARE_SETTINGS.cardiology });
    const second = await send({ family: 'Birch', type: TYPES.outpatient, attachments: plain() });

    const page = await open();
    const faults: string[] = [];
    page.on('console', (message) => /Content.Security.Policy/.test(message.text()) && faults.push(message.text()));
    page.on('pageerror', ({ message }) => faults.push(message));
    await page.goto(`${service.url}/inbox`);
    await expectAccessible(page, 'sign-in');
    await signIn(page, staff(practice.ods));
    await page.keyboard.press('n');
    await page.waitForURL(`**/${first.id}`);
    expect(await mainText(page)).toMatch(/ABARA, Marian[^]*NHS number not verified[^]*Cardiology service/);
    expect(await page.title()).toBe('Letter – gpdocs');

    // Chromium's viewer is a frame of its own, which knows how many pages it has drawn.
    await eventually(async () => {
      const viewer = page.frames().find((frame) => frame.url().startsWith('chrome-extension:'));
      expect(await viewer.evaluate("document.querySelector('pdf-viewer').docLength_")).toBe(1);
    });
    await expectAccessible(page, 'letter');

    await page.keyboard.press('a');
    await page.keyboard.press('Enter');
    await page.waitForURL(`**/${second.id}?*`);
    expect(await mainText(page)).toContain('The last letter was accepted.');
    await page.keyboard.press('r');
    await page.getByLabel('Another reason').check();
    await press(page, 'Reject and tell');
    expect(await mainText(page)).toContain('Write a note to give your reason');
    await expectAccessible(page, 'letter-fault');
    await page.getByLabel('Note to the sender').pressSequentially('Seen at <b>Riverside</b>');
    await press(page, 'Reject and tell');
    expect(await mainText(page)).toContain('Nothing is waiting');
    await expectAccessible(page, 'inbox-empty');
    expect((await practice.items()).map(({ status }) => status)).toEqual(['accepted', 'rejected']);
    expect(faults).toEqual([]);

    await practice.submit(gpTransaction({ nhsNumber: '9990000000' }), {}, sender);
    const theirs = await signIn(await open(), secretary('st-elsewhere'));
    await expectAccessible(theirs, 'sent');
    await press(theirs, 'Submission');
    expect(await mainText(theirs)).toContain('Refused: the practice has not had this');
    await expectAccessible(theirs, 'submission-refused');
    await theirs.goto(`${service.url}/inbox/sent?only=rejected`);
    expect(await theirs.locator('tbody tr').allInnerTexts()).toEqual([
      expect.stringMatching(/BIRCH[^]*Another reason\s+Seen at <b>Riverside<\/b>/),
    ]);

    await theirs.goto(`${service.url}/inbox/sent/${first.submissionId}`);
    expect(await mainText(theirs)).not.toContain('Priya');
    await theirs.click('summary');
    await expectAccessible(theirs, 'submission');
    await theirs.fill('#note', 'Sent for the wrong patient');
    await press(theirs, 'Withdraw and tell');

    await page.reload();
    await press(page, 'Check it now');
    await press(page, 'Start with the oldest');
    expect(await mainText(page)).toMatch(/has withdrawn this letter[^]*wrong patient[^]*accepted by Priya Example/);
    await expectAccessible(page, 'letter-withdrawn');
    await press(page, 'I have checked');
    expect(await mainText(page)).toContain('Nothing to check');
  });

  it('works without JavaScript, and keeps a searched NHS number out of the URL', async () => {
    const practice = await service.practice();
    const number = nhsNumber();
    await practice.file(gpTransaction({ family: 'Other' }));
    const letter = await practice.file(gpTransaction({ nhsNumber: number, attachments: plain() }));

    const page = await signIn(await open({ javaScriptEnabled: false }), staff(practice.ods));
    await page.getByLabel('Find by NHS number').fill(number.replace(/(...)(...)/, '$1 $2 '));
    await press(page, 'Find');
    expect(await page.locator('tbody tr').count()).toBe(1);
    await press(page, 'THISTLEWOOD');
    expect(decodeURIComponent(page.url()).replace(/[\s+]/g, '')).not.toContain(number);
    await page.click('summary');
    await page.getByLabel('The patient has left').check();
    await press(page, 'Reject and tell');
    expect((await practice.read(letter.id)).rejection).toEqual({ reason: 'patient-left', note: null });
  });

  it("lets nothing of a sender's run or load, in a title or in an attachment", async () => {
    let connections = 0;
    const outside = createServer((_, response) => response.end()).on('connection', () => connections++);
    await once(outside.listen(0, '127.0.0.1'), 'listening');
    const away = `http://127.0.0.1:${(outside.address() as AddressInfo).port}`;
    const script = `<script>console.log('ran');fetch('${away}')</script>`;
    const html = `<!doctype html><html><head><meta http-equiv="refresh" content="0;url=${away}">
      <link rel="stylesheet" href="${away}"><LINK rel="preconnect" href="${away}"><link rel="prefetch" href="${away}">
      <style>@import "${away}"; p { background: url(${away}) }</style></head><body><p>Take 50 µg</p>${script}
      <img src="${away}" onerror="console.log('ran')"><iframe src="${away}"></iframe><object data="${away}"></object>
      <iframe srcdoc="&lt;link rel=preconnect href=${away}&gt;"></iframe></body></html>`;
    const svg = `<svg xmlns="http://www.w3.org/2000/svg">${script}<image href="${away}"/></svg>`;
    const title = `"><img src=x onerror="console.log('ran')">${script}`;
    const attachments = [
      { ...file('text/html', html), title },
      file('application/pdf', html),
      file('text/plain', html),
      file('image/png', svg),
      file('application/xml', svg),
      file('text/xml', `<?xml version="1.0"?><?xml-stylesheet type="text/xsl" href="${away}"?>${svg}`),
    ];
    const practice = await service.practice();
    const letter = await practice.file(gpTransaction({ title, family: title, attachments }));

    try {
      const page = await open();
      const logged: string[] = [];
      page.on('console', (message) => logged.push(message.text()));
      await signIn(page, staff(practice.ods));
      await press(page, 'Start with the oldest');
      expect(await page.innerText('.app-letter__lead h2')).toBe(title);
      expect(await page.frameLocator('iframe').locator('p').innerText()).toBe('Take 50 µg');
      await expectAccessible(page, 'letter-hostile');

      const path = service.url + letterPath(letter);
      for (const index of [1, 2, 3, 4, 5]) await page.goto(`${path}?file=${index}`);
      for (const index of [0, 2, '3/preview', '5/preview']) await page.goto(`${path}/files/${index}`);
      for (const index of [3, 4, 5]) {
        await expect(page.goto(`${path}/files/${index}`)).rejects.toThrow('Download is starting');
      }
      expect(logged).not.toContain('ran');
      expect(connections).toBe(0);
    } finally {
      outside.close().closeAllConnections();
    }
  });

  it('shows a rendered letter with its styles, an image and text, and offers broken TIFF and Word files as downloads', async () => {
    const practice = await service.practice();
    const rendered = await practice.documentOf(practice.message(tocMessage(), 'TOC_FHIR_IP_DISCH'));
    const word = Buffer.concat([Buffer.from('d0cf11e0a1b11ae1', 'hex'), Buffer.alloc(600)]);
    const attachments = [
      file('image/tiff', Buffer.from('49492a0008000000', 'hex')),
      file('image/png', PNG),
      file('text/plain', 'Levothyroxine 50 µg'),
      file('application/msword', word),
    ];
    const mixed = await practice.file(gpTransaction({ attachments }));

    const page = await signIn(await open(), staff(practice.ods), letterPath(rendered));
    const body = page.frameLocator('iframe').locator('body');
    expect(await body.innerText()).toContain('Bisoprolol');
    expect(await body.evaluate((element) => getComputedStyle(element).fontFamily)).toContain('sans-serif');
    await expectAccessible(page, 'letter-html');

    await page.goto(service.url + letterPath(mixed));
    await expectAccessible(page, 'letter-download');
    for (const [link, name] of [
      ['Download The letter', /^letter-\w+-1\.tif$/],
      ['Download Attachment 4', /-4\.doc$/],
    ] as const) {
      const [download] = await Promise.all([
        page.waitForEvent('download'),
        page.getByRole('link', { name: link }).click(),
      ]);
      expect(download.suggestedFilename()).toMatch(name);
    }
    await press(page, 'Attachment 2');
    expect(await page.evaluate("document.querySelector('main img').naturalWidth")).toBe(1);
    await press(page, 'Attachment 3');
    expect(await page.frameLocator('iframe').locator('body').innerText()).toBe('Levothyroxine 50 µg');
  });

  it("does not open another practice's letter", async () => {
    const [ours, second, theirs] = [await service.practice(), await service.practice(), await service.practice()];
    const letter = await theirs.file(gpTransaction());
    const page = await signIn(await open(), staff([ours.ods, second.ods]));
    expect(await mainText(page)).toContain('0 letters waiting');
    await expectAccessible(page, 'choose');
    for (const [practice, status] of [
      [theirs.ods, 403],
      [ours.ods, 404],
    ]) {
      for (const tail of ['', '/files/0']) {
        expect((await page.goto(service.url + letterPath({ ...letter, practice }) + tail)).status()).toBe(status);
        expect(await mainText(page)).not.toMatch(/thistlewood/i);
      }
    }
    await expectAccessible(page, 'error');
    expect((await theirs.read(letter.id)).status).toBe('new');
    const newcomer = await signIn(await open(), account({ scopes: [SUBMIT] }));
    expect(await mainText(newcomer)).toContain('Your account has no access yet');
    await expectAccessible(newcomer, 'no-access');
  });

  it('keeps a full inbox accessible, and loads nothing from another host', async () => {
    const practice = await service.practice({ name: 'Example Road Surgery' });
    const sender = service.sender('busy-hospital');
    const theirs = await signIn(await open(), secretary('busy-hospital'));
    await expectAccessible(theirs, 'sent-empty');

    const families = [
      'Abara',
      'Okonkwo-Fairweather',
      'Nowak',
      'Featherstonehaugh-Cholmondeley',
      'MacLeod',
      'Ng',
      'Pemberton',
    ];
    const given = ['Marian', 'Tobias', 'Zofia', 'Mohammed Abdul Rahman', 'Eilidh'];
    const count = process.env.GPDOCS_SCREENSHOTS ? 200 : 12;
    for (let n = 0; n < count; n++) {
      const options = {
        family: families[n % 7],
        given: [given[n % 5]],
        birthDate: `19${40 + ((n * 17) % 59)}-0${1 + (n % 9)}-1${n % 10}`,
        type: Object.values(TYPES)[(n + 1) % 4],
        careSetting: n % 8 === 0 ? CARE_SETTINGS.emergency : CARE_SETTINGS.cardiology,
        title: n % 2 ? undefined : 'Virtual fracture clinic: outcome of review, and a request to arrange a DEXA scan',
        verified: n % 6 !== 2,
        attachments: [pdf(`Letter ${n}`)],
      };
      const reply = await (n % 4 === 3
        ? practice.message(sendDocument(options), undefined, sender)
        : practice.submit(gpTransaction(options), {}, sender));
      expect(reply.status).toBeLessThan(300);
    }
    const assignee = 'Safeguarding and complex care coordinators';
    for (const { id } of await practice.items('limit=4')) {
      await practice.system.request('PATCH', `${practice.documents}/${id}`, { assignee });
    }
    await service.query(
      `UPDATE document SET received_at = now() - interval '12 days' / n, for_action = n % 3 <> 0
       FROM (SELECT id, row_number() OVER (ORDER BY id) AS n FROM document WHERE practice = $1) AS aged
       WHERE aged.id = document.id`,
      [practice.ods],
    );

    const page = await signIn(await open(), staff(practice.ods));
    const origins = new Set<string>();
    page.on('request', (request) => origins.add(new URL(request.url()).origin));
    await page.reload();
    expect(await mainText(page)).toMatch(new RegExp(`${count} letters, oldest first. 4 have waited over 3 days`));
    await expectAccessible(page, 'inbox');
    const twelfth = await page.locator('tbody tr').nth(11).boundingBox();
    expect(twelfth.y + twelfth.height).toBeLessThanOrEqual(768);
    expect([...origins]).toEqual([service.url]);
    await press(page, 'Not assigned');
    expect(await mainText(page)).not.toMatch(/Assigned to[^]*Safeguarding/);
    await press(page, assignee);
    expect([await page.innerText('h1'), await page.locator('tbody tr').count()]).toEqual([
      `Assigned to ${assignee}`,
      4,
    ]);
    await page.setViewportSize({ width: 360, height: 740 });
    await page.reload();
    expect((await page.locator('tbody tr').first().boundingBox()).y).toBeLessThan(600);
    await theirs.reload();
    await expectAccessible(theirs, 'sent-full');

    await page.getByLabel('Keyboard shortcuts').uncheck();
    await page.reload();
    await page.keyboard.press('j');
    expect(await page.evaluate('document.activeElement.tagName')).toBe('BODY');
  });
});
