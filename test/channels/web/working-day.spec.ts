import { describeInBrowser, expectAccessible } from '../../support/browser';
import { gpTransaction, nhsNumber, pdf } from '../../support/builders';
import { docx, DOCX, rtf } from '../../support/builders/files';
import { letterPath, mainText, press, usePages } from './pages';

const text = (words = 'Dear Doctor') => ({ contentType: 'text/plain', bytes: Buffer.from(words) });
const letter = (options = {}) => gpTransaction({ attachments: [text()], ...options });
const rows = (page) => page.locator('tbody th a').allInnerTexts();

function withExtras(bundle) {
  const find = (type) => bundle.entry.find(({ resource }) => resource.resourceType === type).resource;
  find('DocumentReference').extension = [{ url: 'https://example.org/priority', valueCode: 'urgent' }];
  find('Patient').address = [
    { use: 'old', city: 'Formerton' },
    { line: ['1 Example Road'], postalCode: 'ZZ99 3VZ' },
  ];
  find('Organization').telecom = [{ system: 'phone', value: '01632 960001' }];
  return bundle;
}

async function twoPageTiff() {
  const { default: sharp } = await import('sharp');
  const raw = { width: 40, height: 80, channels: 1, pageHeight: 40 } as const;
  return { contentType: 'image/tiff', bytes: await sharp(Buffer.alloc(3200, 200), { raw }).tiff().toBuffer() };
}

describeInBrowser("a practice's working day", (open) => {
  const { service, staff, secretary, signIn } = usePages();

  it('puts urgent letters first, gives two people different ones, and passes a letter on, without JavaScript', async () => {
    const practice = await service.practice();
    const routine = await practice.file(letter({ family: 'Abara' }));
    const urgent = await practice.file(withExtras(letter({ family: 'Birch' })));
    const clerk = await signIn(await open({ javaScriptEnabled: false }), staff(practice.ods));
    const doctor = await signIn(await open(), staff(practice.ods, 'Dr Gale Example'));
    expect(await rows(clerk)).toEqual(['BIRCH, Marian', 'ABARA, Marian']);

    await Promise.all([clerk, doctor].map((page) => press(page, 'Start with the most urgent')));
    expect([clerk, doctor].map((page) => page.url().slice(-36)).sort()).toEqual([routine.id, urgent.id]);
    for (const page of [doctor, clerk]) await page.goto(service.url + letterPath(urgent));
    expect(await mainText(clerk)).toMatch(
      /Dr Gale Example also has this letter open[^]*Female[^]*1 Example Road, ZZ99 3VZ[^]*01632 960001/,
    );

    await clerk.getByText('Assign, move or mark urgent').click();
    await clerk.getByLabel('Assign to').selectOption({ label: 'Dr Gale Example' });
    await clerk.getByLabel('Queue').selectOption('results');
    await clerk.getByLabel('Urgent').uncheck();
    await press(clerk, 'Save');
    await clerk.getByText('Add a comment').click();
    await press(clerk, 'Post comment');
    expect(await mainText(clerk)).toContain('Write a comment');
    await clerk.fill('#comment', 'Check the <b>dose</b>');
    await press(clerk, 'Post comment');

    // The doctor's form is older than all that, and changes only what the doctor changes.
    await doctor.keyboard.press('p');
    await expectAccessible(doctor, 'letter-pass-on');
    await press(doctor, 'Save');
    await press(doctor, 'Back to the list');
    await press(doctor, 'Mine');
    expect(await rows(doctor)).toEqual(['BIRCH, Marian']);
    await press(doctor, 'BIRCH');
    expect(await mainText(doctor)).toMatch(
      /Check the <b>dose<\/b>[^]*Assigned to Dr Gale Example, moved to Results, marked not urgent/,
    );
    await doctor.context().grantPermissions(['clipboard-read', 'clipboard-write']);
    await doctor.getByRole('button', { name: 'Copy' }).click();
    await doctor.getByText('Copied').waitFor();
    expect(await doctor.evaluate('navigator.clipboard.readText()')).toBe(urgent.patient.nhsNumber);
    await doctor.emulateMedia({ media: 'print' });
    expect(await doctor.innerText('body')).not.toMatch(/Sign out|Accept|Add a comment/);
  });

  it('shows Word, RTF, TIFF and XML, asks about a file that nobody has opened, and undoes a decision', async () => {
    const practice = await service.practice();
    const attachments = [
      docx(['Take 50 µg &lt;b&gt;', [['Sodium', '140']]], 'Ward 9'),
      rtf(['Dose 5']),
      await twoPageTiff(),
      { contentType: 'text/xml', bytes: Buffer.from('<?xml version="1.0"?><result unit="mmol">4.1</result>') },
      { contentType: DOCX, bytes: docx(['Cut short']).bytes.subarray(0, 700) },
    ];
    const document = await practice.file(gpTransaction({ attachments }));
    const page = await signIn(await open(), staff(practice.ods), letterPath(document));
    const shown = () => page.frameLocator('iframe').locator('body').innerText();
    expect(await shown()).toMatch(/Ward 9\s+Take 50 µg <b>\s+Sodium\s+140/);
    await expectAccessible(page, 'letter-word');
    const expected = [/Dose 5/, /Page 1 of 2\s+Page 2 of 2/, /result: unit=“mmol” 4\.1/, /cannot be shown here/];
    for (const [index, words] of expected.entries()) {
      await press(page, `Attachment ${index + 2}`);
      expect(await shown()).toMatch(words);
    }

    await press(page, 'Accept');
    expect(await page.innerText('.app-alert')).toMatch(/Nobody has opened: Attachment 5 \(Word document\)\./);
    await expectAccessible(page, 'letter-unopened');
    await press(page, 'Accept anyway');
    expect((await practice.read(document.id)).status).toBe('accepted');
    await expectAccessible(page, 'inbox-undo');
    await press(page, 'Undo');
    expect(await mainText(page)).toContain('This letter is waiting again.');
    expect((await practice.read(document.id)).status).toBe('collected');
  });

  it('covers a restricted letter, links a duplicate, finds letters, and reports on them', async () => {
    const practice = await service.practice();
    const same = { family: "O'Néill-Ash", nhsNumber: nhsNumber(), birthDate: '1970-03-27' };
    const first = await practice.file(letter(same));
    await practice.file(letter(same));
    const restricted = await practice.file(letter({ family: 'Quiet', title: 'Sexual health', confidentiality: 'R' }));
    await practice.accept(first.id);

    const page = await signIn(await open(), staff(practice.ods));
    expect(await mainText(page)).not.toContain('Sexual health');
    await press(page, 'QUIET');
    expect(await mainText(page)).not.toContain('Sexual health');
    expect((await page.request.get(`${service.url}${letterPath(restricted)}/files/0`)).status()).toBe(403);
    await page.keyboard.press('p');
    await expectAccessible(page, 'letter-covered');
    await page.getByLabel('Or to a new team').fill('Doctors');
    await press(page, 'Save');
    expect(await mainText(page)).toMatch(/This letter is confidential[^]*Assigned to Doctors/);
    await press(page, 'Open the letter');
    expect(await mainText(page)).toContain('Sexual health');

    await press(page, 'Back to the list');
    await page.getByText('More ways to find').click();
    await page.getByLabel('Family name').fill('oneill ash');
    await page.getByLabel('Date of birth').fill('31/2/1970');
    await press(page, 'Search');
    expect(await mainText(page)).toContain('Enter a date of birth such as');
    await page.getByLabel('Date of birth').fill('27/3/1970');
    await page.getByLabel("Sender's name").fill(first.sender.name.toLowerCase());
    await page.getByLabel('Arrived from').fill('2020-01-01');
    await press(page, 'Search');
    expect(await rows(page)).toHaveLength(2);
    expect(page.url()).not.toMatch(/neill|1970-/i);
    await expectAccessible(page, 'search');
    await page.getByLabel('Arrived until').fill('2099-01-01');
    await page.getByLabel('Flag').selectOption('possible-duplicate');
    await press(page, 'Search');
    expect(await rows(page)).toHaveLength(1);
    await press(page, 'NÉILL');
    await press(page, 'Open the other letter');
    expect(page.url()).toContain(first.id);

    await page.goto(`${service.url}/inbox/practices/${practice.ods}/report`);
    expect(await mainText(page)).toContain('3 letters came in and 1 decided in this period. 2 waiting now.');
    await expectAccessible(page, 'report');
    const csv = await (await page.request.get(`${page.url()}/csv`)).text();
    expect(csv).toContain('"queue","Discharge","3","1","2"');
    expect(csv).toContain(`"sender","${first.sender.name}","3","1","2"`);
  });

  it('sends a letter from a form, finds it again, and adds a scan', async () => {
    const practice = await service.practice();
    const number = nhsNumber();
    const fillIn = async (page, values) => {
      const files = ['letter.pdf', 'chart.pdf'].map((name) => ({
        name,
        mimeType: 'application/pdf',
        buffer: pdf(name + page.url()),
      }));
      await page.setInputFiles('#files', files);
      for (const [name, value] of Object.entries(values)) await page.fill(`#${name}`, value);
    };
    const patient = { nhsNumber: number, family: 'Abara', birthDate: '27/3/1970' };

    const page = await signIn(await open(), secretary('pharmacy'), '/inbox/send');
    const send = () => Promise.all([page.waitForEvent('load'), page.getByRole('button', { name: 'Send' }).click()]);
    await fillIn(page, { ...patient, practice: 'Y00000', nhsNumber: '9990000000' });
    await send();
    expect(await mainText(page)).toContain('Enter a valid NHS number');
    await expectAccessible(page, 'send-fault');
    await fillIn(page, { nhsNumber: number });
    await send();
    expect(await page.innerText('#practice-error')).toMatch(/practice/);
    await fillIn(page, { practice: practice.ods, title: 'Supply of amoxicillin' });
    await page.setInputFiles('#files', [
      { name: 'blank.pdf', mimeType: 'application/pdf', buffer: Buffer.alloc(0) },
      { name: 'chart.pdf', mimeType: 'application/pdf', buffer: pdf('Chart') },
    ]);
    await send();
    expect(await mainText(page)).toContain('The file blank.pdf is empty');
    await page.setInputFiles('#files', [
      { name: 'chart.pdf', mimeType: 'application/pdf', buffer: pdf('Chart') },
      { name: 'run.sh', mimeType: 'text/plain', buffer: Buffer.from('#!/bin/sh\necho hello\n') },
    ]);
    await send();
    expect(await mainText(page)).toContain('run.sh: The file is an executable');
    await fillIn(page, {});
    await page.getByLabel('Urgent').check();
    const formId = await page.inputValue('[name=id]');
    await send();
    expect(await mainText(page)).toMatch(/Supply of amoxicillin[^]*NHS number not verified\s+The sender has not/);
    const [sent] = await practice.items();
    expect(sent).toMatchObject({ urgent: true, sender: { id: 'pharmacy' }, patient: { birthDate: '1970-03-27' } });
    expect(sent.attachments.map(({ title }) => title)).toEqual(['letter.pdf', 'chart.pdf']);

    const identifier = /urn:uuid:\S+/.exec(await mainText(page))[0];

    // As after going back: the same form and letter, now marked confidential.
    await page.goto(`${service.url}/inbox/send`);
    await page.evaluate(`document.querySelector('[name=id]').value = '${formId}'`);
    await fillIn(page, { ...patient, practice: practice.ods });
    await page.getByLabel('Confidential').check();
    await send();
    expect(await mainText(page)).toContain('already sent a letter, which has not been changed');

    await page.goto(`${service.url}/inbox/sent`);
    await page.getByLabel('Identifier').fill(identifier);
    await press(page, 'Find');
    expect(await rows(page)).toEqual(['Supply of amoxicillin']);
    await page.getByLabel('Sent until').fill('2020-01-01');
    await press(page, 'Find');
    expect(await mainText(page)).toContain('Nothing matches');

    const clerk = await signIn(await open({ javaScriptEnabled: false }), staff(practice.ods));
    await press(clerk, 'Add a scanned letter');
    await fillIn(clerk, patient);
    await press(clerk, 'Add to the inbox');
    expect(await mainText(clerk)).toMatch(/ABARA[^]*Clinical document\s+From Added by the practice/);
    await clerk.emulateMedia({ media: 'print' });
    expect(await clerk.isVisible('iframe')).toBe(false);
  });
});
