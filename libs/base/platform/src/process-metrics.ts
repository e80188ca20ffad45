import { monitorEventLoopDelay } from 'node:perf_hooks';
import { observe } from './observe';
import { meter } from './spans';

const SAMPLE_MS = 20;

export function observeProcess(): void {
  observe('process_resident_memory_bytes', 'Memory that the process holds.', (gauge) =>
    gauge.observe(process.memoryUsage.rss()),
  );
  observe('nodejs_heap_used_bytes', 'JavaScript heap in use.', (gauge) =>
    gauge.observe(process.memoryUsage().heapUsed),
  );
  meter()
    .createObservableCounter('process_cpu_seconds_total', { description: 'Processor time used.' })
    .addCallback((counter) => {
      const { user, system } = process.cpuUsage();
      counter.observe((user + system) / 1e6);
    });

  const delays = monitorEventLoopDelay({ resolution: SAMPLE_MS });
  delays.enable();
  observe('nodejs_eventloop_lag_p99_seconds', 'How late timers ran since the last scrape.', (gauge) => {
    gauge.observe(Math.max(0, delays.percentile(99) / 1e9 - SAMPLE_MS / 1000));
    delays.reset();
  });
}
