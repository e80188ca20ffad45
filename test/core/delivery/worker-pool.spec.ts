import { setTimeout } from 'node:timers/promises';
import { migrate } from '../../../dist/libs/base/storage/src';
import { connectQueue } from '../../../dist/libs/core/delivery/src/queue-connections';
import { SupervisedPool } from '../../../dist/libs/core/delivery/src/worker-pool';
import { eventually } from '../../support/eventually';
import { createDatabase } from '../../support/postgres';
import { startProxy } from '../../support/proxy';

// Jest fails a test in which a rejection goes unhandled, as the service would end.
it('outlives a connection that breaks while its workers are ending, before they have begun to listen', async () => {
  const url = await createDatabase();
  await migrate(url);
  const proxy = await startProxy(url);
  const connections = connectQueue(proxy.url);
  await Promise.all([1, 2, 3].map(() => connections.query('SELECT')));
  proxy.stall();
  const workers = new SupervisedPool(connections, { nothing: () => undefined }, { concurrency: 1 });
  await eventually(() => expect(connections.idleCount).toBeLessThan(2));
  const stopped = workers.stop();
  await setTimeout(50);
  proxy.reset();
  proxy.recover();
  await stopped;
  await setTimeout(100);
  expect((await connections.query('SELECT')).rowCount).toBe(1);
  await connections.end();
  await proxy.stop();
});
