// For .ci/package: collects the demo's letters from the service at the given address, as its practice would.
const assert = require('node:assert/strict');

async function get(path) {
  const headers = { authorization: `Bearer ${process.env.TOKEN}` };
  const response = await fetch(new URL(path, process.argv[2]), { headers });
  assert.equal(response.status, 200, path);
  return response;
}

async function main() {
  const { items } = await (await get('/api/v1/gp-practice/Y99901/documents')).json();
  assert.equal(items.length, 3);
  for (const { attachments } of items) assert.match(await (await get(attachments[0].url)).text(), /^%PDF-/);

  // Templates and styles are found by path, which differs once the package is installed.
  const page = await (await get('/inbox/sign-in')).text();
  await (await get(/href="([^"]+\.css[^"]*)"/.exec(page)[1])).text();
}

void main();
