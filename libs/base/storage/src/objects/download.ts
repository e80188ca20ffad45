import { Readable } from 'node:stream';
import { storeUnavailable } from './retry';

const MAX_BREAKS_WITHOUT_PROGRESS = 2;

/** An object's bytes from S3. When the connection breaks, or idles behind a slow reader, it goes on from there. */
export class Download extends Readable {
  private chunks: AsyncIterator<Buffer, undefined>;
  private offset = 0;

  constructor(
    private readonly getFrom: (offset: number) => Promise<Readable>,
    private response: Readable,
  ) {
    super();
    this.chunks = response[Symbol.asyncIterator]();
  }

  override _read(): void {
    this.nextChunk().then(
      (chunk) => this.push(chunk),
      (error: Error) => this.destroy(error),
    );
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.response.destroy();
    done(error);
  }

  private async nextChunk(): Promise<Buffer | null> {
    for (let breaks = 0; !this.destroyed; breaks++) {
      try {
        const { value } = await this.chunks.next();
        this.offset += value?.length ?? 0;
        return value ?? null;
      } catch (error) {
        if (this.destroyed) return null;
        if (breaks === MAX_BREAKS_WITHOUT_PROGRESS) throw storeUnavailable(error);
      }
      this.response = await this.getFrom(this.offset);
      this.chunks = this.response[Symbol.asyncIterator]();
    }
    this.response.destroy();
    return null;
  }
}
