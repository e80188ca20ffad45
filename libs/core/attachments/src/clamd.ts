import { connect, type Socket } from 'node:net';
import { OperationalError } from '@gpdocs/platform';

const CHUNK_BYTES = 256 * 1024;
const LONGEST_ANSWER = 4096;
/** With AlertExceedsMax, clamd reports what it gave up on as a find. That is no verdict either way. */
const GAVE_UP = 'Heuristics.Limits.Exceeded';

/** Streams bytes to clamd at `host:port`. Gives the name of what it found, or undefined if they are clean. */
export async function scanWithClamd(address: string, bytes: Buffer, timeoutMs: number): Promise<string | undefined> {
  const colon = address.lastIndexOf(':');
  const host = address.slice(0, colon).replace(/^\[(.*)\]$/, '$1');
  const socket = connect({ host, port: Number(address.slice(colon + 1)), noDelay: true });
  const timer = setTimeout(() => socket.destroy(new OperationalError('clamd did not answer in time.')), timeoutMs);
  try {
    let ended = false;
    void send(socket, bytes, () => (ended = true));
    const answer = await readAnswer(socket);
    // A pass counts only for the whole.
    if (answer === 'stream: OK' && ended) return undefined;
    const found = /^stream: (.+) FOUND$/.exec(answer)?.[1];
    if (found !== undefined && !found.startsWith(GAVE_UP)) return found.replace(/[^\w.:/()-]/g, '_').slice(0, 200);
    throw new OperationalError(noVerdict(answer, found));
  } finally {
    clearTimeout(timer);
    socket.destroy();
  }
}

function noVerdict(answer: string, gaveUp: string | undefined): string {
  if (gaveUp === undefined && !answer.includes('size limit exceeded')) return 'clamd gave no verdict: see its log.';
  // The suffix is the name of the setting in clamd.conf. Older releases give none.
  const limit = gaveUp === undefined ? 'StreamMaxLength' : /^\.(\w{1,40})/.exec(gaveUp.slice(GAVE_UP.length))?.[1];
  return `An attachment is past a limit of clamd: ${limit ? `raise ${limit}` : 'see its log'}.`;
}

/** INSTREAM: chunks, each after its length, and then an empty one. A fault shows on the socket. */
async function send(socket: Socket, bytes: Buffer, onEnd: () => void): Promise<void> {
  socket.write('zINSTREAM\0');
  for (let start = 0; start < bytes.length && !socket.destroyed; start += CHUNK_BYTES) {
    const chunk = bytes.subarray(start, start + CHUNK_BYTES);
    const length = Buffer.alloc(4);
    length.writeUInt32BE(chunk.length);
    socket.write(length);
    await new Promise((written) => socket.write(chunk, written));
  }
  if (socket.destroyed) return;
  socket.write(Buffer.alloc(4));
  onEnd();
}

function readAnswer(socket: Socket): Promise<string> {
  return new Promise((resolve, reject) => {
    let text = '';
    socket.on('data', (chunk: Buffer) => {
      text += chunk.toString('latin1');
      const end = text.search(/[\0\n]/);
      if (end >= 0) resolve(text.slice(0, end));
      else if (text.length > LONGEST_ANSWER) socket.destroy();
    });
    const fail = (cause?: unknown): void => {
      const fault = 'clamd is down, or hung up, as it does on an attachment past its StreamMaxLength.';
      reject(cause instanceof OperationalError ? cause : new OperationalError(fault, { cause }));
    };
    socket.on('error', fail).on('close', () => fail());
  });
}
