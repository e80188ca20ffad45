import { execFile } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { promisify } from 'node:util';
import { mllpPorts } from '../support/hl7';
import type { Replica } from '../support/service';

export const WITH_PROBE = { NODE_OPTIONS: `--require ${JSON.stringify(join(__dirname, 'probe.js'))}` };

export type Tally = Record<string, number>;
export const count = (tally: Tally, name: string, more = 1) => void (tally[name] = (tally[name] ?? 0) + more);

const causeOf = ({ error }) => (error ? ` (${(error.message ?? error.type).slice(0, 60)})` : '');

/** Follows a replica that has started. Its warnings and errors are counted in `logged`, and its other lines dropped. */
export function follow(replica: Replica, logged: Tally) {
  const { stdin, stdout, stderr } = replica.process;
  const answers = new EventEmitter();
  const [mllpPort] = mllpPorts(replica);
  stdout.removeAllListeners('data');
  createInterface(stdout).on('line', (line) => {
    if (!/^\{"(probe"|level":"(warn|error|fatal))/.test(line) || !line.endsWith('}')) return;
    const entry = JSON.parse(line);
    if (entry.probe) answers.emit(entry.probe, entry);
    else count(logged, `${entry.level}: ${entry.msg}${entry.level === 'warn' ? '' : causeOf(entry)}`);
  });
  let lastWords = '';
  stderr.on('data', (chunk) => (lastWords = (lastWords + chunk).slice(-2000)));
  stdin.on('error', () => undefined);

  return {
    url: replica.url,
    mllpPort,
    stop: (signal?: NodeJS.Signals) => replica.stop(signal),
    /** Why it is not running, if we did not stop it. */
    get crash() {
      return replica.running || replica.process.killed ? undefined : `A replica ended by itself: ${lastWords}`;
    },
    /** Its file workers, which are its only child processes. Sizes are in bytes. */
    async workers() {
      const { stdout } = await promisify(execFile)('ps', ['-A', '-o', 'pid=,ppid=,rss=']);
      const all = stdout.split('\n').map((line) => line.trim().split(/\s+/).map(Number));
      return all
        .filter(([, parent]) => parent === replica.process.pid)
        .map(([pid, , rss]) => ({ pid, rss: rss * 1024 }));
    },
    /** As probe.js reports it. */
    async memory() {
      stdin.write('\n');
      return (await once(answers, 'memory', { signal: AbortSignal.timeout(60_000) }))[0];
    },
  };
}
