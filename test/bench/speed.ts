import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import type { Service } from '../support/service';
import { VERSIONS } from '../support/ways-in';
import { call, letterMaker, load, percentile, round, withServices } from './measure';

export const CONNECTIONS = 16;
const ROUNDS = 3;
const SECONDS = 4;

interface Target {
  pid: number;
  send: () => ReturnType<typeof call>;
}

/** The whole pipeline beside the floor, and any baseline. They take turns, so that a slow spell falls on all. */
export async function run() {
  await withServices(async (service, baseline) => {
    const floor = fork(require.resolve('./floor'), [service.databaseUrl, service.env.GPDOCS_DATA_DIR]);
    const [floorUrl] = await once(floor, 'message');
    const [ours, theirs] = [await prepare(service), baseline && (await prepare(baseline))];
    const [small, large] = [{}, {}];

    for (const way of VERSIONS) {
      const letter = letterMaker(way, 100 * 1024);
      const headers = { 'content-type': `application/fhir+${way.format}` };
      const results = await takeTurns({
        floor: { pid: floor.pid, send: () => call(floorUrl, headers, letter()) },
        'one practice': ours(way, letter, 1),
        ...(theirs && { 'one practice, baseline': theirs(way, letter, 1) }),
        '200 practices': ours(way, letter, 200),
        ...(theirs && { '200 practices, baseline': theirs(way, letter, 200) }),
      });
      for (const [name, result] of Object.entries(results)) {
        small[`${way.name}, ${name}`] = {
          ...summary(result),
          'CPU ms': round(result.cpuMs / result.times.length, 2),
          '% of floor': round((100 * rate(result)) / rate(results.floor), 0),
        };
      }
      large[way.name] = summary(await load(4, 2 * SECONDS, ours(way, letterMaker(way, 5 * 1024 * 1024), 1).send));
    }
    floor.disconnect();
    console.log(`100 KB letters, ${CONNECTIONS} connections. CPU is for each letter, without PostgreSQL's.`);
    console.table(small);
    console.log('5 MB letters, 4 connections');
    console.table(large);
  });
}

/** Registers 200 practices, and gives a way to send letters to some of them. */
async function prepare(service: Service) {
  const practices = [];
  while (practices.length < 200) practices.push(await service.practice());
  const authorization = `Bearer ${await service.sender().token}`;
  return (way, letter: () => Buffer, among: number): Target => {
    const headers = { authorization, 'content-type': `application/fhir+${way.format}` };
    const url = () => service.url + way.path(practices[Math.floor(Math.random() * among)]);
    return { pid: service.replica.process.pid, send: () => call(url(), headers, letter()) };
  };
}

export async function takeTurns(targets: Record<string, Target>) {
  const results = Object.fromEntries(Object.keys(targets).map((name) => [name, { times: [], seconds: 0, cpuMs: 0 }]));
  // The first two rounds only warm up.
  for (let turn = -1; turn <= ROUNDS; turn++) {
    for (const [name, { pid, send }] of Object.entries(targets)) {
      const before = cpuMs(pid);
      const { times, seconds } = await load(CONNECTIONS, SECONDS, send);
      if (turn <= 0) continue;
      const result = results[name];
      result.times = result.times.concat(times);
      result.seconds += seconds;
      result.cpuMs += cpuMs(pid) - before;
    }
  }
  return results;
}

/** User and system time of all of a process's threads. Only Linux tells it, in hundredths of a second. */
function cpuMs(pid: number) {
  if (process.platform !== 'linux') return NaN;
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1).split(' ');
  return 10 * (Number(fields[11]) + Number(fields[12]));
}

export const rate = ({ times, seconds }) => times.length / seconds;

export const summary = (result) => ({
  'a second': round(rate(result), 0),
  'p50 ms': round(percentile(result.times, 0.5), 0),
  'p99 ms': round(percentile(result.times, 0.99), 0),
});
