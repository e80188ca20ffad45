import { writeFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { VERSIONS } from '../support/ways-in';
import { call, letterMaker, memory, round, withService } from './measure';

export const MB = 1024 * 1024;

/** Runs work against a fresh replica, and watches its peak memory and how quickly liveness answers. */
export async function watch(service, settings, work: () => Promise<{ status: number }[]>) {
  await service.restart(settings);
  const practice = await service.practice();
  for (const way of VERSIONS) await way.send(practice, way.build());
  const { pid } = service.replica.process;
  writeFileSync(`/proc/${pid}/clear_refs`, '5');
  const before = memory(pid, 'VmRSS');

  let [slowest, working] = [0, true];
  const probing = (async () => {
    for (; working; await setTimeout(20)) slowest = Math.max(slowest, (await call(`${service.url}/health/live`)).ms);
  })();
  const started = performance.now();
  const replies = await work().finally(() => (working = false));
  const seconds = round((performance.now() - started) / 1000, 2);
  await probing;
  const statuses = [...new Set(replies.map(({ status }) => status))].map(
    (status) => `${replies.filter((reply) => reply.status === status).length} x ${status}`,
  );
  const peak = memory(pid, 'VmHWM');
  return {
    answers: statuses.join(', '),
    seconds,
    'peak MB': round(peak / MB, 0),
    'added MB': round((peak - before) / MB, 0),
    'liveness ms': round(slowest, 0),
  };
}

export async function run() {
  if (process.platform !== 'linux') return console.log('This reads peak memory from /proc, so it runs on Linux only.');
  await withService({}, async (service) => {
    const practice = await service.practice();
    const authorization = `Bearer ${await service.sender().token}`;
    const send = (way, body, headers = {}) =>
      call(
        service.url + way.path(practice),
        { authorization, 'content-type': `application/fhir+${way.format}`, ...headers },
        body,
      );

    const letters = {};
    for (const way of VERSIONS) {
      const letter = letterMaker(way, 100 * MB);
      const framings = { '': {}, ', chunked': { 'transfer-encoding': 'chunked' } };
      for (const [framing, headers] of Object.entries(framings)) {
        const body = letter();
        const one = await watch(service, {}, async () => [await send(way, body, headers)]);
        letters[way.name + framing] = { ...one, 'x body': round((one['added MB'] * MB) / body.length, 2) };
      }
      const bodies = Array.from({ length: 10 }, letter);
      letters[`${way.name}, ten at once`] = await watch(service, {}, () =>
        Promise.all(bodies.map((body) => send(way, body))),
      );
    }
    console.log('100 MB attachments');
    console.table(letters);

    const [json, xml] = VERSIONS;
    const bundle = (inside) => `{"resourceType":"Bundle","type":"transaction",${inside}}`;
    const xmlBundle = (inside) => `<Bundle xmlns="http://hl7.org/fhir">${inside}</Bundle>`;
    const beyond = {
      '200 MB': [json, Buffer.alloc(200 * MB, ' ')],
      'gzip that expands to 2 GB': [
        json,
        Buffer.concat(Array(20).fill(gzipSync(Buffer.alloc(100 * MB, ' ')))),
        { 'content-encoding': 'gzip' },
      ],
      'JSON 10 million deep': [json, bundle(`"entry":${'['.repeat(1e7)}`)],
      'XML a million deep': [xml, xmlBundle('<entry>'.repeat(1e6))],
      '30 million JSON entries': [json, bundle(`"entry":[${'{},'.repeat(3e7)}{}]`)],
      '10 million XML entries': [xml, xmlBundle('<entry/>'.repeat(1e7))],
      'a 100 MB JSON string': [json, bundle(`"id":"${'a '.repeat(50 * MB)}"`)],
      'a 100 MB XML attribute': [xml, xmlBundle(`<id value="${'a '.repeat(50 * MB)}"/>`)],
      'XML entity expansion': [
        xml,
        `<!DOCTYPE a [<!ENTITY a "aaaaaaaaaa"><!ENTITY b "${'&a;'.repeat(1000)}">]>${xmlBundle('&b;'.repeat(1e5))}`,
      ],
    };
    const refusals = {};
    for (const [name, [way, text, headers]] of Object.entries(beyond)) {
      const body = Buffer.from(text);
      const capped = { NODE_OPTIONS: '--max-old-space-size=384' };
      refusals[name] = await watch(service, capped, async () => [
        await Promise.race([send(way, body, headers), tooLate()]),
      ]);
    }
    console.log('Past the limits, with the heap capped at 384 MB and the time at 20 s');
    console.table(refusals);
  });
}

async function tooLate(): Promise<never> {
  await setTimeout(20_000, undefined, { ref: false });
  throw new Error('No answer within 20 s');
}
