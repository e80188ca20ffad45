import { listOf } from '../../core/patients/helpers';
import { describeInBrowser, expectAccessible } from '../../support/browser';
import { gpTransaction, nhsNumber, pagedPdf } from '../../support/builders';
import { letterPath, mainText, press, READ, usePages, Visitor } from './pages';

const { service, staff, account, operator, signIn } = usePages();
let practice, visitor: Visitor, path: string;
beforeEach(async () => {
  practice = await service.practice();
  path = `/inbox/practices/${practice.ods}/patients`;
  await (visitor = new Visitor(service.url)).signIn(staff(practice.ods), path);
});

function upload(csv: string, csrf = visitor.csrf) {
  const body = new FormData();
  body.set('csrf', csrf);
  body.set('list', new Blob([csv], { type: 'application/vnd.ms-excel' }), 'list.csv');
  return visitor.get(path, { method: 'POST', body });
}

it('takes a list, and shows how many were read, what was skipped and how old it is, but no patient', async () => {
  const page = await upload(listOf({ nhsNumber: nhsNumber() }, { nhsNumber: '9.99E+09' }));
  expect(page.text).toMatch(
    /has been uploaded.*Patients ?1.*Lines skipped ?1.*Under a minute.*Line 3: A spreadsheet has turned/,
  );
  expect(page.html).not.toContain('Thistlewood');

  await service.query("UPDATE patient_list SET updated_at = now() - interval '40 days' WHERE practice = $1", [
    practice.ods,
  ]);
  expect((await visitor.get(path)).text).toMatch(/40 days.*Out of date/);
  expect((await visitor.post(`${path}/remove`)).text).toContain('This practice has no list');
});

it('goes on saying that a list is too bare to check a patient by', async () => {
  await upload(`NHS number,Name\n${nhsNumber()},Ann Example`);
  expect((await visitor.get(path)).text).toMatch(/Details missing.*birth/);
  expect((await upload(listOf({ nhsNumber: nhsNumber() }))).text).not.toContain('Details missing');
});

it('names what is wrong with a file, and takes none from another site or from someone who may only read', async () => {
  expect(await upload('Surname\nExample')).toMatchObject({
    status: 400,
    text: expect.stringContaining('no NHS number column'),
  });
  expect(await upload('')).toMatchObject({ status: 400, text: expect.stringContaining('Choose a CSV file') });
  const list = listOf({ nhsNumber: nhsNumber() });
  expect((await upload(list, 'forged')).status).toBe(403);
  await (visitor = new Visitor(service.url)).signIn(account({ scopes: [READ], idToken: { ods: practice.ods } }), path);
  expect((await upload(list)).status).toBe(403);
  expect((await visitor.get(path)).text).toContain('This practice has no list');
});

it('shows the match beside the patient, and advice for each flag', async () => {
  const patient = { nhsNumber: nhsNumber() };
  await upload(listOf(patient));
  const textOf = async (letter) => (await visitor.get(letterPath(await practice.file(gpTransaction(letter))))).text;
  expect(await textOf(patient)).toContain('Matches your list');
  const wrong = await textOf({
    ...patient,
    birthDate: '1990-11-30',
    attachments: [pagedPdf(['One', `NHS no ${nhsNumber()}`])],
  });
  expect(wrong).toMatch(/Do not file it by the number.*Attachment 1 gives another patient's NHS number, on page 2/);
  expect(wrong).not.toContain('Matches');
});

it('shows the operator letters that wait at a closed practice', async () => {
  await practice.file(gpTransaction());
  await service.practice({ active: false }, practice.ods);
  const page = await new Visitor(service.url).signIn(operator(), '/inbox/operator');
  expect(page.text).toMatch(new RegExp(`Letters at closed practices.*${practice.ods}.*Senders gone quiet`));
});

describeInBrowser('the patient list in Chromium', (open) => {
  it('is uploaded from the inbox, and its match shows on a letter', async () => {
    const page = await signIn(await open(), staff(practice.ods));
    await press(page, 'Patient list');
    await press(page, '^\\s*Upload');
    await expectAccessible(page, 'patient-list-fault');
    const patient = { nhsNumber: nhsNumber() };
    const buffer = Buffer.from(listOf(patient, { nhsNumber: '9.99E+09' }));
    await page.setInputFiles('#list', { name: 'list.csv', mimeType: 'text/csv', buffer });
    await press(page, '^\\s*Upload');
    expect(await mainText(page)).toContain('The list has been uploaded');
    await expectAccessible(page, 'patient-list');

    const attachments = [{ bytes: Buffer.from(`NHS number ${nhsNumber()}`), contentType: 'text/plain' }];
    await page.goto(service.url + letterPath(await practice.file(gpTransaction({ ...patient, attachments }))));
    expect(await mainText(page)).toMatch(/Matches your list[^]*May be about someone else/);
    await expectAccessible(page, 'letter-match');
  });
});
