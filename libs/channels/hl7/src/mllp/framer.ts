import { enlarged } from '@gpdocs/http';

const [START, END, CR, LF, SPACE] = [0x0b, 0x1c, 0x0d, 0x0a, 0x20];
/** Of a frame that is refused unread, enough is kept to name its message. */
const HEAD_BYTES = 16 * 1024;
const RESTART = Buffer.from('\vMSH');

export interface Frame {
  bytes: Buffer;
  /** `unframed` had no start byte; `unfinished` had no end before the next message began. */
  fault?: 'too-large' | 'unframed' | 'unfinished';
}

export function frame(message: string): string {
  return `\v${message}\x1c\r`;
}

/** Finds MLLP's frames in a stream of bytes. It gives the same frames however the stream is split. */
export class Framer {
  /** `stray` is text outside any frame; `opened` is a frame that has no content yet. */
  state: 'between' | 'stray' | 'opened' | 'inside' = 'between';
  private buffer: Buffer = Buffer.alloc(0);
  private length = 0;
  private isTooLarge = false;
  /** How many end bytes have just come. Only the next other byte can tell whether they end the frame. */
  private endBytes = 0;

  constructor(private readonly limit: number) {}

  /** The bytes that it is holding. */
  get held(): number {
    return this.length;
  }

  /** Takes bytes as far as the end of one frame, and gives back the rest. */
  push(chunk: Buffer): { frames: Frame[]; rest: Buffer } {
    for (let at = 0; at < chunk.length;) {
      const byte = chunk[at] ?? 0;
      if (this.endBytes > 0 && byte !== END) {
        if (byte === CR || byte === LF) return { frames: this.flush(), rest: chunk.subarray(at + 1) };
        this.keep(Buffer.alloc(Math.min(this.endBytes, this.limit + 1), END));
        this.endBytes = 0;
      }
      if (this.state === 'inside') {
        const found = chunk.indexOf(END, at);
        if (found >= 0) this.endBytes++;
        this.keep(chunk.subarray(at, found < 0 ? undefined : found));
        at = found < 0 ? chunk.length : found + 1;
      } else if (byte === START) {
        // Stray text goes unanswered here: the sender would take that answer for its message's, and stay one behind.
        this.reset('opened');
        at++;
      } else if (this.state === 'stray') {
        let end = at;
        while (end < chunk.length && chunk[end] !== START && chunk[end] !== END) end++;
        this.keep(chunk.subarray(at, end));
        if (chunk[end] === END) this.endBytes++;
        at = chunk[end] === END ? end + 1 : end;
      } else if (byte > SPACE || (byte === END && this.state === 'opened')) {
        this.state = this.state === 'opened' ? 'inside' : 'stray';
      } else {
        at++;
      }
    }
    return { frames: [], rest: chunk.subarray(chunk.length) };
  }

  /** Ends what it holds, as when stray text is followed by silence. */
  flush(): Frame[] {
    const bytes = this.buffer.subarray(0, this.length);
    const fault = this.state === 'stray' ? 'unframed' : this.isTooLarge ? 'too-large' : undefined;
    this.reset('between');
    if (fault) return [{ bytes, fault }];
    // A start byte alone may be text, as word processors use it for a line break.
    const restart = bytes.includes(START) ? bytes.lastIndexOf(RESTART) : -1;
    if (restart < 0) return [{ bytes }];
    return [{ bytes: bytes.subarray(0, restart), fault: 'unfinished' }, { bytes: bytes.subarray(restart + 1) }];
  }

  private keep(bytes: Buffer): void {
    this.isTooLarge ||= this.length + bytes.length > this.limit;
    const most = this.isTooLarge || this.state === 'stray' ? Math.min(HEAD_BYTES, this.limit) : this.limit;
    if (this.length > most) this.buffer = Buffer.from(this.buffer.subarray(0, (this.length = most)));
    const kept = bytes.subarray(0, most - this.length);
    const needed = this.length + kept.length;
    if (needed > this.buffer.length) this.buffer = enlarged(this.buffer.subarray(0, this.length), needed, this.limit);
    this.length += kept.copy(this.buffer, this.length);
  }

  private reset(state: Framer['state']): void {
    this.state = state;
    this.buffer = Buffer.alloc(0);
    this.length = this.endBytes = 0;
    this.isTooLarge = false;
  }
}
