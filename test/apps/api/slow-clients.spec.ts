import { setTimeout } from 'node:timers/promises';
import { gpTransaction, pdf } from '../../support/builders';
import { eventually } from '../../support/eventually';
import { scrape } from '../../support/metrics';
import { useService } from '../../support/service';
import { head, rawClient } from './raw-client';

const MB = 1024 * 1024;
const service = useService({
  GPDOCS_CLIENT_TIMEOUT_SECONDS: '2',
  GPDOCS_MAX_BODY_MB: '40',
  GPDOCS_IN_FLIGHT_MB: '40',
});

function expectOutcome(reply, status: number, text: RegExp) {
  expect(reply.status).toBe(status);
  expect(reply.head).toMatch(/x-correlation-id: /);
  expect(reply.body).toMatchObject({
    resourceType: 'OperationOutcome',
    issue: [{ details: { text: expect.stringMatching(text) } }],
  });
}

async function upload(...headers: string[]) {
  const practice = await service.practice();
  const client = await rawClient(service.url, await head('POST', practice.documents, practice.sender, ...headers));
  return { practice, client };
}

function trickle({ socket }, piece = ' ') {
  const timer = setInterval(() => socket.write(piece), 100);
  socket.once('close', () => clearInterval(timer));
}

it.each([
  ['a bad request line', 'HELLO\r\n\r\n', 400, /not valid HTTP/],
  [
    'two lengths',
    'POST / HTTP/1.1\r\nhost: a\r\ncontent-length: 1\r\ncontent-length: 2\r\n\r\n',
    400,
    /not valid HTTP/,
  ],
  ['no Host', 'GET /health/live HTTP/1.1\r\nconnection: close\r\n\r\n', 400, /Host/],
  ['an unknown expectation', 'GET / HTTP/1.1\r\nhost: a\r\nexpect: more\r\nconnection: close\r\n\r\n', 417, /Expect/],
  ['huge headers', `GET / HTTP/1.1\r\nhost: a\r\nx: ${'a'.repeat(17_000)}\r\n\r\n`, 431, /larger than/],
])('answers %s with an OperationOutcome', async (_name, request, status, text) => {
  expectOutcome(await (await rawClient(service.url, request)).reply(), status, text);
});

it('takes the byte budget back from a trickling upload, and does not blame the one that waited for it', async () => {
  const { practice, client } = await upload(`content-length: ${40 * MB}`);
  // A fast start earns no right to dawdle later.
  client.socket.write(Buffer.alloc(8 * MB, ' '));
  trickle(client);
  await eventually(() => expect(client.socket.writableLength).toBe(0));
  const honest = practice.submit(gpTransaction({ attachments: [pdf('Letter', MB)] }));

  await eventually(() => expect(client.received()).toMatch(/^HTTP\/1.1 408 /));
  expect((await honest).status).toBe(201);
  expect((await scrape(service)).value('gpdocs_in_flight_bytes')).toBe(0);
});

describe('with time passing', () => {
  // Made beforehand, as making it would stall the steady upload in this same process.
  let large;
  beforeAll(async () => {
    const practice = await service.practice();
    large = { ...(await practice.file(gpTransaction({ attachments: [pdf('Scan', 16 * MB)] }))), practice };
  });

  it.concurrent('ends headers that trickle', async () => {
    const client = await rawClient(service.url, 'GET /health/live HTTP/1.1\r\nx: ');
    trickle(client, 'a');
    await eventually(() => expect(client.received()).toMatch(/^HTTP\/1.1 408 [^]*OperationOutcome/));
  });

  it.concurrent.each([
    ['of known length', 'content-length: 1000', '{'],
    ['in chunks', 'transfer-encoding: chunked', '1\r\n{\r\n'],
  ])('refuses a body %s that stalls, on the record', async (_name, framing, start) => {
    const { practice, client } = await upload(framing);
    client.socket.write(start);
    const reply = await client.reply();
    expectOutcome(reply, 408, /stalled/);
    const [, id] = /x-submission-id: (\S+)/.exec(reply.head);
    expect((await practice.sender.get(`/api/v1/submissions/${id}`)).body.status).toBe('refused');
  });

  it.concurrent('hangs up on a stranger who trickles on after the 401', async () => {
    const request = await head('POST', '/api/v1/gp-practice/Y1/documents', {}, `content-length: ${MB}`);
    const client = await rawClient(service.url, request);
    trickle(client);
    expect((await client.reply()).status).toBe(401);
  });

  it.concurrent('files a steady upload that lasts longer than the timeout', async () => {
    const body = Buffer.from(JSON.stringify(gpTransaction()));
    const { client } = await upload(`content-length: ${body.length}`, 'connection: close');
    const step = Math.ceil(body.length / 40);
    for (let start = 0; start < body.length; start += step) {
      await setTimeout(100);
      client.socket.write(body.subarray(start, start + step));
    }
    expect((await client.reply()).status).toBe(201);
  });

  it.concurrent('holds a long poll for longer than the timeout', async () => {
    expect((await (await service.practice()).feed('wait=5')).items).toEqual([]);
  });

  it.concurrent('drops a reader that has stopped reading', async () => {
    const { practice, attachments } = large;
    const client = await rawClient(service.url);
    client.socket.pause().write(await head('GET', attachments[0].url, practice.system, 'x-request-id: stalled'));
    await eventually(() =>
      expect(service.replica.logs).toContainEqual(
        expect.objectContaining({ requestId: 'stalled', msg: 'request abandoned' }),
      ),
    );
    client.socket.destroy();
  });
});
