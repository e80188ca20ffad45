import { Busboy } from '@fastify/busboy';
import { unreadable } from './read-body';

const MOST_PARTS = 200;

/** A file that was chosen in a form. Its name and type are the browser's word. */
export class FormFile {
  constructor(
    readonly name: string,
    readonly contentType: string,
    readonly bytes: Buffer,
  ) {}
}

/** The files under one field, empty ones too. When none was chosen, a browser sends an empty one that has no name. */
export function formFiles(form: Record<string, unknown>, name: string): FormFile[] {
  const files = [form[name]].flat().filter((file) => file instanceof FormFile);
  return files.filter((file) => file.name || file.bytes.length > 0);
}

/** A form's fields, each with its text or its list of files. */
export function parseMultipart(body: Buffer, contentType: string): Promise<Record<string, unknown>> {
  const [fields, files] = [new Map<string, string>(), new Map<string, FormFile[]>()];
  return new Promise<Record<string, unknown>>((resolve, reject) => {
    new Busboy({ headers: { 'content-type': contentType }, limits: { parts: MOST_PARTS } })
      .on('field', (name, value) => fields.set(name, value))
      .on('file', (name, stream, filename, _encoding, type) => {
        const chunks: Buffer[] = [];
        stream.on('data', (chunk: Buffer) => chunks.push(chunk)).on('error', reject);
        stream.on('end', () =>
          files.set(name, [...(files.get(name) ?? []), new FormFile(filename, type, Buffer.concat(chunks))]),
        );
      })
      .on('partsLimit', () => reject(new Error('Too many parts')))
      .on('error', reject)
      .on('finish', () => resolve(Object.fromEntries<unknown>([...fields, ...files])))
      .end(body);
  }).catch(() => {
    throw unreadable(`The form could not be read: it is cut short, or has more than ${MOST_PARTS} parts.`);
  });
}
