import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { Agent, request } from 'node:http';
import { resolve } from 'node:path';
import { find, nhsNumber, pdf } from '../support/builders';
import { release, ROOT } from '../support/cli';
import { Service } from '../support/service';

/** Objects in files, as the floor has them. The rate limit is on, but set too high to be reached. */
export const BENCH_SETTINGS = { GPDOCS_S3_URL: undefined, GPDOCS_RATE_LIMIT: '10000000' };

/** Another built checkout, to be measured in the same run. */
export const BASELINE = process.env.GPDOCS_BENCH_BASELINE && resolve(process.env.GPDOCS_BENCH_BASELINE);

export const FILE_CHECKS_OFF = 'attachment-unreadable=off,other-patient-in-text=off';

export async function withService(settings, work: (service: Service) => Promise<void>, checkout = ROOT) {
  const service = new Service();
  try {
    release.folder = checkout;
    await service.start({ ...BENCH_SETTINGS, ...settings }).finally(() => (release.folder = ROOT));
    await work(service);
  } finally {
    await service.stop();
  }
}

/** This checkout's service, and the baseline's if there is one, each on a database of its own. */
export function withServices(work: (service: Service, baseline?: Service) => Promise<void>) {
  // Neither the floor nor an earlier release looks inside letters. The benchmark `checks` gives what that costs.
  return withService({ GPDOCS_CHECKS: FILE_CHECKS_OFF }, (service) =>
    BASELINE ? withService({}, (baseline) => work(service, baseline), BASELINE) : work(service),
  );
}

export function percentile(values: number[], fraction: number) {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * fraction))];
}

/** One line of a process's status in /proc, in bytes. */
export const memory = (pid, name) =>
  Number(new RegExp(`${name}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) * 1024;

export const round = (value: number, digits = 1) => Number(value.toFixed(digits));

/** Makes letters that differ in their ids, patient and attachment, without the cost of building each afresh. */
export function letterMaker(way, size: number) {
  const marks = { identifier: randomUUID(), messageId: randomUUID(), nhsNumber: '9999999999' };
  const bytes = pdf('Discharge summary', size);
  const bundle = way.build({ ...marks, attachments: [bytes] });
  if (way.version === 'R4') delete find(bundle, 'DocumentReference').content[0].attachment.hash;
  return varying(Buffer.from(way.write(bundle)), marks, bytes);
}

/** Makes copies of a letter with fresh values in place of its marks, and a change in its attachment. */
export function varying(template: Buffer, marks: Record<string, string>, bytes: Buffer) {
  const places = (text: string) => {
    const found = [];
    for (let at = template.indexOf(text); at >= 0; at = template.indexOf(text, at + 1)) found.push(at);
    return found;
  };
  const slots: [number[], () => string][] = [
    [places(marks.identifier), randomUUID],
    [places(marks.messageId), randomUUID],
    [places(marks.nhsNumber), nhsNumber],
    [places(bytes.subarray(3000, 3024).toString('base64')), () => randomUUID().replaceAll('-', '')],
  ];
  return () => {
    const body = Buffer.from(template);
    for (const [offsets, make] of slots) {
      const value = make();
      for (const offset of offsets) body.write(value, offset, 'latin1');
    }
    return body;
  };
}

const agent = new Agent({ keepAlive: true });

/** As light a request as Node makes, since the load shares its cores with the service. */
export function call(url: string, headers = {}, body?: Buffer): Promise<{ status: number; ms: number }> {
  const started = performance.now();
  return new Promise((resolve, reject) => {
    request(url, { method: body ? 'POST' : 'GET', headers, agent }, (response) => {
      response.resume().on('end', () => resolve({ status: response.statusCode, ms: performance.now() - started }));
    })
      .on('error', reject)
      .end(body);
  });
}

/** Keeps `connections` requests under way for a time. Any that fails spoils the figure, and so ends the run. */
export async function load(connections: number, seconds: number, send: () => ReturnType<typeof call>) {
  const times: number[] = [];
  const started = performance.now();
  const loop = async () => {
    while (performance.now() - started < seconds * 1000) {
      const { status, ms } = await send();
      if (status >= 300) throw new Error(`A request got ${status}`);
      times.push(ms);
    }
  };
  await Promise.all(Array.from({ length: connections }, loop));
  return { times, seconds: (performance.now() - started) / 1000 };
}
