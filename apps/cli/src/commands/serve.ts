import { log, Settings } from '@gpdocs/platform';
import { startService } from '../../../api/src';
import { runDemo } from '../demo/run-demo';

/** Runs until SIGINT or SIGTERM. */
export async function serve({ demo }: { demo?: boolean }): Promise<void> {
  if (demo && process.env.NODE_ENV === 'production') {
    throw new Error('--demo is for local mode only, and NODE_ENV is production.');
  }
  const settings = Settings.load();
  // `on`, not `once`: under npm a Ctrl-C arrives twice, and the second must not cut the stop short.
  const signalled = new Promise((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve));
  const service = await startService(settings);
  try {
    log.info({ url: service.url, role: settings.env.GPDOCS_ROLE }, 'listening');
    if (demo) await runDemo(settings, service.url);
    await signalled;
    log.info('stopping');
  } finally {
    await service.app.close();
  }
}
