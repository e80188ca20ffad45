import { setFlagsFromString } from 'node:v8';
import { log, Settings } from '@gpdocs/platform';
import { type Service, startService } from '../../../api/src';
import { runDemo } from '../demo/run-demo';

const LOOPBACK = /^(127\.|::1$|localhost$)/;

/** Runs until SIGINT or SIGTERM. */
export async function serve({ demo }: { demo?: boolean }): Promise<void> {
  if (demo && process.env.NODE_ENV === 'production') {
    throw new Error('--demo is for local mode only, and NODE_ENV is production.');
  }
  const settings = Settings.load();
  if (demo && !settings.servesApi) throw new Error('--demo needs the API, and GPDOCS_ROLE is worker.');
  if (demo && settings.env.GPDOCS_AUTHORITY === 'grants') throw new Error('--demo needs GPDOCS_AUTHORITY=token.');
  // After a quiet spell V8 lets the heap grow so little that, under load, it collects all of it several times a second.
  setFlagsFromString('--heap-growing-percent=200');
  // Node's own report would print the message, which may quote a letter. Unhandled rejections come here too.
  process.on('uncaughtException', (error) => die('uncaught error', error));
  // `on`, not `once`: under npm a Ctrl-C arrives twice, and the second must not cut the stop short.
  const signalled = new Promise((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve));
  const service = await Promise.race([startService(settings), signalled.then(() => undefined)]);
  // It has taken no work yet, and may have been waiting long. A migration that is cut short can be run again.
  if (!service) process.exit(0);
  try {
    if (!settings.production && !LOOPBACK.test(settings.host)) {
      log.warn('HOST opens local mode to other machines: it is not meant for real letters');
    }
    log.info({ url: service.url, role: settings.env.GPDOCS_ROLE }, 'listening');
    if (demo) await runDemo(settings, service.url);
    await signalled;
  } finally {
    await stop(service, settings);
  }
  // An exporter may still be retrying a collector that is down.
  process.exit(0);
}

async function stop(service: Service, settings: Settings): Promise<void> {
  log.info('stopping');
  const allowedMs = settings.drainMs + settings.env.GPDOCS_SHUTDOWN_SECONDS * 1000;
  setTimeout(() => die('work was still unfinished at GPDOCS_SHUTDOWN_SECONDS'), allowedMs);
  await service.stop().catch((error: unknown) => die('stopping failed', error));
  log.info('stopped');
}

function die(message: string, error?: unknown): never {
  log.fatal({ error }, message);
  process.exit(1);
}
