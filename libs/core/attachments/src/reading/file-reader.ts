import { join } from 'node:path';
import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import { log, meter, WorkerPool } from '@gpdocs/platform';
import { DOCX } from '../media-types';
import type { FileReading, FileTask } from './file.worker';
import type { PreviewTask } from './preview.worker';

const LARGEST_FILE_BYTES = 32 * 1024 * 1024;
const HEAP_MB = 128;
/** PDFium's memory is WebAssembly's, which the heap's limit does not cover. A page is 64 KiB. */
const WASM_PAGES = 256 * 16;
const MEMORY_LIMITS = [`--max-old-space-size=${HEAP_MB}`, `--wasm-max-mem-pages=${WASM_PAGES}`];
/** Two, so that one slow file does not hold up every other. The chart allows memory for both. */
const WORKERS = 2;

const KINDS: Record<string, FileTask['kind']> = {
  'application/pdf': 'pdf',
  'application/msword': 'word',
  [DOCX]: 'word',
  'application/rtf': 'rtf',
  'text/html': 'html',
  'text/plain': 'text',
  'image/png': 'image',
  'image/jpeg': 'image',
  'image/tiff': 'image',
};

const PREVIEW_MS = 20_000;
const PREVIEWS: Record<string, PreviewTask['kind']> = {
  [DOCX]: 'docx',
  'application/msword': 'doc',
  'application/rtf': 'rtf',
  'image/tiff': 'tiff',
  'text/xml': 'xml',
  'application/xml': 'xml',
  'application/fhir+xml': 'xml',
};

/** Whether a browser cannot show it, but a worker may turn it into a page. */
export function canPreview({ contentType, size }: { contentType: string; size: number }): boolean {
  return Object.hasOwn(PREVIEWS, contentType.split(';')[0] ?? '') && size <= LARGEST_FILE_BYTES;
}

const PARTIAL: FileReading = { isPartial: true, pages: [] };

/** Opens senders' files in worker processes. One that defeats its reader costs that worker, and nothing else. */
@Injectable()
export class FileReader implements OnApplicationShutdown {
  private readonly pool = new WorkerPool(WORKERS, MEMORY_LIMITS);
  private readonly files = meter().createCounter('gpdocs_files_opened_total', {
    description: 'Attachments opened for checking, by result: read, unreadable, or partial if a limit was reached.',
  });

  /** Undefined for a type that we do not open. The signal ends the wait for a worker, and the work itself. */
  async read(bytes: Buffer, contentType: string, signal: AbortSignal): Promise<FileReading | undefined> {
    const kind = KINDS[contentType.split(';')[0] ?? ''];
    if (!kind) return undefined;
    const reading =
      bytes.length > LARGEST_FILE_BYTES
        ? PARTIAL
        : ((await this.inWorker<FileReading>('file', bytes, kind, signal)) ?? PARTIAL);
    this.files.add(1, { result: reading.fault ? 'unreadable' : reading.isPartial ? 'partial' : 'read' });
    return reading;
  }

  /** The file as HTML, which is still a sender's. Undefined if it could not be converted whole, within the limits. */
  async preview(bytes: Buffer, contentType: string): Promise<string | undefined> {
    const kind = PREVIEWS[contentType.split(';')[0] ?? ''];
    return kind && this.inWorker<string>('preview', bytes, kind, AbortSignal.timeout(PREVIEW_MS));
  }

  onApplicationShutdown(): void {
    this.pool.end();
  }

  private async inWorker<Result>(
    worker: 'file' | 'preview',
    bytes: Buffer,
    kind: string,
    signal: AbortSignal,
  ): Promise<Result | undefined> {
    try {
      const file = join(__dirname, `${worker}.worker.js`);
      return await this.pool.run<Result>({ file, task: { bytes, kind } }, signal);
    } catch (error) {
      log.warn({ error, kind }, 'an attachment was not fully read');
      return undefined;
    }
  }
}
