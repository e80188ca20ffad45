import { randomUUID } from 'node:crypto';
import { mdm, nhsNumber, pdf } from '../support/builders';
import { ER7, framed, MllpClient, mllpPorts, mllpSettings } from '../support/hl7';
import { VERSIONS } from '../support/ways-in';
import { MB, watch } from './large';
import { call, FILE_CHECKS_OFF, letterMaker, round, varying, withService } from './measure';
import { CONNECTIONS, rate, summary, takeTurns } from './speed';

function messageMaker(size: number, wrap = (text: string) => Buffer.from(text)) {
  const marks = { identifier: randomUUID(), messageId: randomUUID(), nhsNumber: nhsNumber() };
  const bytes = pdf('Discharge summary', size);
  const message = mdm({ id: marks.identifier, msh: { 10: marks.messageId }, nhsNumber: marks.nhsNumber, bytes });
  return varying(wrap(message), marks, bytes);
}

/** Gives an HTTP status, so that `load` can tell a refusal. */
async function byMllp(client: MllpClient, frame: Buffer) {
  const started = performance.now();
  client.socket.write(frame);
  return { status: (await client.ack())?.code === 'AA' ? 200 : 500, ms: performance.now() - started };
}

/** HL7 v2 beside R4 JSON, on one replica, and then one very large letter. */
export async function run() {
  await withService({}, async (service) => {
    const practice = await service.practice();
    const listening = await mllpSettings(service.env, [{ practice: practice.ods, sender: 'engine' }]);
    await service.restart({ ...listening, GPDOCS_CHECKS: FILE_CHECKS_OFF });
    const authorization = `Bearer ${await practice.sender.token}`;
    const post = (path, type, body) => call(service.url + path, { authorization, 'content-type': type }, body);
    const connect = () => MllpClient.connect(mllpPorts(service.replica)[0]);

    const [[json], size, { pid }] = [VERSIONS, 100 * 1024, service.replica.process];
    const [bundle, message, frame] = [letterMaker(json, size), messageMaker(size), messageMaker(size, framed)];
    const free = await Promise.all(Array.from({ length: CONNECTIONS }, connect));
    const sendFrame = (client = free.pop()) => byMllp(client, frame()).finally(() => free.push(client));
    const results = await takeTurns({
      'R4 JSON': { pid, send: () => post(json.path(practice), 'application/fhir+json', bundle()) },
      'HL7 v2 over HTTP': { pid, send: () => post(`/hl7/${practice.ods}`, ER7, message()) },
      'HL7 v2 over MLLP': { pid, send: () => sendFrame() },
    });
    for (const { socket } of free) socket.destroy();
    // A refusal over HTTP has the status 200 too.
    expect(await service.query("SELECT id FROM submission WHERE status <> 'stored'")).toEqual([]);
    const rows = Object.entries(results).map(([name, result]) => [
      name,
      { ...summary(result), '% of R4': round((100 * rate(result)) / rate(results['R4 JSON']), 0) },
    ]);
    console.log(`100 KB letters, ${CONNECTIONS} connections, with the file checks off`);
    console.table(Object.fromEntries(rows));

    if (process.platform !== 'linux') return;
    const large = messageMaker(100 * MB);
    const ways = {
      HTTP: (body) => post(`/hl7/${practice.ods}`, ER7, body),
      MLLP: async (body) => byMllp(await connect(), body),
    };
    const table = {};
    for (const [name, send] of Object.entries(ways)) {
      const body = name === 'MLLP' ? framed(large()) : large();
      const one = await watch(service, { GPDOCS_CHECKS: undefined }, async () => [await send(body)]);
      table[name] = { ...one, 'x message': round((one['added MB'] * MB) / body.length, 2) };
    }
    expect(await service.query("SELECT id FROM submission WHERE status <> 'stored'")).toEqual([]);
    console.log('A 100 MB attachment');
    console.table(table);
  });
}
