import { fork } from 'node:child_process';
import { once } from 'node:events';
import { VERSIONS } from '../support/ways-in';
import { call, letterMaker, load, percentile, round, withService } from './measure';

const CONNECTIONS = 16;
const ROUNDS = 3;
const SECONDS = 4;

/** The whole pipeline beside the floor. They take turns, so that a slow spell of the machine falls on both. */
export async function run() {
  await withService({}, async (service) => {
    const floor = fork(require.resolve('./floor'), [service.databaseUrl, service.env.GPDOCS_DATA_DIR]);
    const [floorUrl] = await once(floor, 'message');
    const practices = [];
    while (practices.length < 200) practices.push(await service.practice());
    const authorization = `Bearer ${await service.sender().token}`;
    const [small, large] = [{}, {}];

    for (const way of VERSIONS) {
      const headers = { authorization, 'content-type': `application/fhir+${way.format}` };
      const to = (letter, choose) => () => call(service.url + way.path(choose()), headers, letter());
      const letter = letterMaker(way, 100 * 1024);
      const targets = {
        floor: () => call(floorUrl, headers, letter()),
        'one practice': to(letter, () => practices[0]),
        '200 practices': to(letter, () => practices[Math.floor(Math.random() * practices.length)]),
      };
      const results = await takeTurns(targets);
      for (const [name, result] of Object.entries(results)) {
        small[`${way.name}, ${name}`] = {
          ...summary(result),
          '% of floor': round((100 * rate(result)) / rate(results.floor), 0),
        };
      }
      large[way.name] = summary(
        await load(
          4,
          2 * SECONDS,
          to(letterMaker(way, 5 * 1024 * 1024), () => practices[1]),
        ),
      );
    }
    floor.disconnect();
    console.log(`100 KB letters, ${CONNECTIONS} connections`);
    console.table(small);
    console.log('5 MB letters, 4 connections');
    console.table(large);
  });
}

async function takeTurns(targets) {
  const results = Object.fromEntries(Object.keys(targets).map((name) => [name, { times: [], seconds: 0 }]));
  // The first two rounds only warm up.
  for (let turn = -1; turn <= ROUNDS; turn++) {
    for (const [name, send] of Object.entries(targets)) {
      const { times, seconds } = await load(CONNECTIONS, SECONDS, send);
      if (turn > 0)
        results[name] = { times: results[name].times.concat(times), seconds: results[name].seconds + seconds };
    }
  }
  return results;
}

const rate = ({ times, seconds }) => times.length / seconds;

const summary = (result) => ({
  'a second': round(rate(result), 0),
  'p50 ms': round(percentile(result.times, 0.5), 0),
  'p99 ms': round(percentile(result.times, 0.99), 0),
});
