import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { ROOT } from '../support/cli';

/** Runs the blocks in one shell, as a reader would, and gives what each printed. It throws if any command fails. */
export async function runInShell(blocks: string[], env): Promise<string[]> {
  const marker = randomUUID();
  const script = blocks.map((block) => `${block}\necho ${marker}`).join('\n');
  const shell = spawn('bash', ['-eu', '-c', `exec 2>&1\n${script}`], { cwd: ROOT, env, stdio: ['ignore', 'pipe', 2] });
  let output = '';
  shell.stdout.setEncoding('utf8').on('data', (chunk) => (output += chunk));
  const [code] = await once(shell, 'close');
  const outputs = output.split(`${marker}\n`);
  if (code !== 0) throw new Error(`This failed:\n${blocks[outputs.length - 1]}\n\n${outputs.at(-1)}`);
  return outputs.slice(0, -1);
}
