import { Injectable } from '@nestjs/common';
import {
  Base64Error,
  errorIssue,
  type Issue,
  OutcomeError,
  type Parsed,
  unavailable,
  visitPrimitives,
} from '@gpdocs/fhir';
import { inSpan, log, meter, Settings } from '@gpdocs/platform';
import { itk3Coding } from '../itk3/response-codes';
import { scanWithClamd } from './clamd';

const MALWARE = 'Malware detected in submitted document:';
const FILE_ELEMENTS = ['Attachment.data', 'Binary.data', 'Binary.content'];
const SLOWEST_BYTES_A_SECOND = 1024 * 1024;
const RETRY_AFTER_SECONDS = 30;

interface Scannable {
  bytes: Buffer;
  /** Where it stands in the submission. */
  path: string;
}

export function isMalware({ issues }: OutcomeError): boolean {
  return issues.some(({ text }) => text.startsWith(MALWARE));
}

/** ClamAV, if GPDOCS_CLAMD is set. It is no part of readiness: while it is down, practices can still read. */
@Injectable()
export class Scanner {
  private readonly scans = meter().createCounter('gpdocs_scans_total', {
    description: 'Attachments sent to clamd, by result: clean, malware or error.',
  });

  constructor(private readonly settings: Settings) {}

  /** Throws a 422 for malware, and a 503 for anything short of a verdict. `parsed` is what the attachments came in. */
  async scan(
    attachments: Scannable[],
    { parsed, itk3 = false }: { parsed?: Parsed; itk3?: boolean } = {},
  ): Promise<void> {
    const address = this.settings.env.GPDOCS_CLAMD;
    if (address === undefined) return;
    await inSpan('scan', async () => {
      // Many attachments may point at one Binary.
      const scanned = new Set<Buffer>();
      for (const { bytes, path } of [...attachments, ...(parsed ? await filesIn(parsed) : [])]) {
        if (scanned.has(bytes)) continue;
        scanned.add(bytes);
        const signature = await this.ask(address, bytes);
        if (signature === undefined) continue;
        log.warn({ signature }, 'malware refused');
        throw new OutcomeError(422, [malwareIssue(signature, path, itk3)]);
      }
    });
  }

  private async ask(address: string, bytes: Buffer): Promise<string | undefined> {
    const seconds = this.settings.env.GPDOCS_CLAMD_TIMEOUT_SECONDS + bytes.length / SLOWEST_BYTES_A_SECOND;
    try {
      const signature = await scanWithClamd(address, bytes, seconds * 1000);
      this.scans.add(1, { result: signature === undefined ? 'clean' : 'malware' });
      return signature;
    } catch (error) {
      this.scans.add(1, { result: 'error' });
      const text = 'An attachment could not be scanned for malware, so nothing was filed. Try again shortly.';
      throw unavailable(text, error, RETRY_AFTER_SECONDS);
    }
  }
}

/** The original is served too, so a file that no document points at, such as a patient's photograph, counts. */
async function filesIn(parsed: Parsed): Promise<Scannable[]> {
  const written: string[] = [];
  visitPrimitives(parsed.resource, parsed.version, ({ path, value }) => {
    if (FILE_ELEMENTS.includes(path) && typeof value === 'string') written.push(value);
  });
  const files: Scannable[] = [];
  for (const value of written) {
    try {
      files.push({ bytes: await parsed.decodeBase64(value), path: parsed.resource.resourceType });
    } catch (error) {
      // It is no file, and validation has reported it.
      if (!(error instanceof Base64Error)) throw error;
    }
  }
  return files;
}

function malwareIssue(signature: string, path: string, itk3: boolean): Issue {
  const issue = errorIssue('security', 'INVALID_RESOURCE', `${MALWARE} ${signature}.`, path);
  return itk3 ? { ...issue, coding: [itk3Coding('20004'), ...(issue.coding ?? [])] } : issue;
}
