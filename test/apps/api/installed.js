// For .ci/package: tries an installed gpdocs, given its command and the address of its demo.
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const { writeFileSync } = require('node:fs');
require('../../bench/typescript');
const { docx, image, pagedPdf } = require('../../support/builders/files');

const [command, url] = process.argv.slice(2);
const gpdocs = (...args) => execFileSync(command, args, { encoding: 'utf8' }).trim();
const bearer = { authorization: `Bearer ${gpdocs('token')}` };

async function get(path, headers = bearer) {
  const response = await fetch(new URL(path, url), { headers });
  assert.equal(response.status, 200, path);
  return response;
}

const inbox = async () => (await (await get('/api/v1/gp-practice/Y99901/documents')).json()).items;

async function send(file, bytes) {
  writeFileSync(file, bytes);
  gpdocs('send', file, '--url', url, '--practice', 'Y99901', '--nhs-number', '9999999999', '--type', '734163000');
  const { id, flags } = (await inbox()).at(-1);
  return { id, flags: flags.map(({ code }) => code) };
}

const cookiesOf = ({ headers }) => ({
  cookie: headers
    .getSetCookie()
    .map((line) => line.split(';')[0])
    .join('; '),
});

async function signIn() {
  const page = await get('/inbox/sign-in', {});
  const [, csrf] = /name="csrf" value="([^"]+)"/.exec(await page.text());
  const body = new URLSearchParams({ csrf, ods: 'Y99901' });
  const form = { method: 'POST', headers: cookiesOf(page), body, redirect: 'manual' };
  return cookiesOf(await fetch(new URL('/inbox/demo', url), form));
}

// Workers, templates and styles are found by path, which differs once the package is installed.
async function main() {
  const items = await inbox();
  assert.equal(items.length, 4);
  // A history says if a file could not be opened.
  assert.ok(items.every(({ history }) => history.length === 1));
  for (const { attachments } of items) assert.match(await (await get(attachments[0].url)).text(), /^%PDF-/);

  const page = await (await get('/inbox/sign-in')).text();
  await (await get(/href="([^"]+\.css[^"]*)"/.exec(page)[1])).text();

  const stranger = await send('stranger.pdf', pagedPdf(['NHS number: 999 000 0018']));
  assert.ok(stranger.flags.includes('other-patient-in-text'), 'The text of a PDF was not checked.');

  const session = await signIn();
  const previews = [
    ['letter.docx', docx(['Walk for ten minutes each day.']).bytes, /Walk for ten minutes/],
    ['scan.tiff', await image('tiff'), /<img alt="Page 1 of /],
  ];
  for (const [file, bytes, shown] of previews) {
    const { id } = await send(file, bytes);
    assert.match(await (await get(`/inbox/practices/Y99901/letters/${id}/files/0/preview`, session)).text(), shown);
  }
}

void main();
