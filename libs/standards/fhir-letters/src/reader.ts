import type { SentFile } from '@gpdocs/attachments';
import {
  Base64Error,
  type FhirVersion,
  type Parsed,
  parseResource,
  type Resource,
  visitPrimitives,
} from '@gpdocs/fhir';
import type { Envelope, Locations } from '@gpdocs/inbox';
import type { Findings, Letter, Recipient, Standard } from '@gpdocs/ingestion';
import { inSpan } from '@gpdocs/platform';
import type { Validator } from '@gpdocs/validation';
import { warnOfNearMisses } from './near-misses';
import { addValidation, countValidation } from './validation';

const FILE_ELEMENTS = ['Attachment.data', 'Binary.data', 'Binary.content'];

/** Reads letters from one shape of FHIR resource. `fhirStandard` makes a Standard of it. */
export interface FhirReader extends Omit<Standard, 'read'> {
  version: FhirVersion;
  /** The keys of FHIR's invariants that its route has no use for. A breach of one is only a warning. */
  tolerated?: string[];
  /** Reports faults to `findings` and reads on where it can. What it gives is filed only if none is a refusal. */
  read(reading: ReadContext): Promise<Letter[]>;
  locate?(resource: Resource, submissionId: string, letters: Letter[], documentIds: string[]): Locations | undefined;
}

export interface ReadContext {
  parsed: Parsed;
  findings: Findings;
  practice: Recipient;
  /** For a message. Set it before anything can go wrong, as a refusal is answered too. */
  envelope?: Envelope;
  /** Finds a Binary that this sender uploaded to this practice beforehand. */
  uploaded?: (url: string) => Promise<Upload | undefined>;
}

export interface Upload {
  id: string;
  contentType: string;
  bytes: Buffer;
  /** Its confidentiality code, if that restricts it. */
  restriction?: string | null;
}

/** Parses, validates and reads. */
export function fhirStandard(validator: Validator, reader: FhirReader): Standard {
  const { version, tolerated } = reader;
  return {
    ...reader,
    async read({ body, format, charset, practice }, findings) {
      const parsed = await inSpan('parse', () => parseResource(body, { version, format, charset }));
      const issues = await inSpan('validate', () => validator.validate(parsed, { submission: true, tolerated }));
      countValidation(version, issues);
      const context: ReadContext = { parsed, findings, practice };
      const letters = await inSpan('read', () => reader.read(context));
      warnOfNearMisses(parsed.resource, findings);
      addValidation(issues, findings);
      return {
        letters,
        envelope: context.envelope,
        contentType: `application/fhir+${parsed.format}${charset ? `; charset=${charset}` : ''}`,
        files: () => filesIn(parsed),
        locate: (submissionId, documentIds) => reader.locate?.(parsed.resource, submissionId, letters, documentIds),
      };
    },
  };
}

async function filesIn(parsed: Parsed): Promise<SentFile[]> {
  const written: string[] = [];
  visitPrimitives(parsed.resource, parsed.version, ({ path, value }) => {
    if (FILE_ELEMENTS.includes(path) && typeof value === 'string') written.push(value);
  });
  const files: SentFile[] = [];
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
