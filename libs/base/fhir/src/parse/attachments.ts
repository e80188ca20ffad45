import { rememberSpelling, type Container } from '../spelling';
import { Base64Decoder, Base64Error, type Syntax } from './base64';

/** Base64 of this many bytes or more never becomes a string. */
export const LIFT_FROM = 16 * 1024;

// No sender can write this, as a body that holds NUL is refused.
const PLACEHOLDER = '\0base64:';
let placeholders = 0;

/** Whether a value only stands for long base64, which `Parsed.decodeBase64` gives. */
export function isPlaceholder(value: string): boolean {
  return value.startsWith(PLACEHOLDER);
}

export interface Lifted {
  placeholder: string;
  lineBreaks: number;
}

/** The base64 values of one body, each decoded once. */
export class Attachments {
  private readonly lifted = new Map<string, { result: Buffer | Base64Error; source: Buffer }>();
  private readonly inline = new Map<string, Promise<Buffer | Base64Error>>();

  async lift(source: Buffer, syntax: Syntax, line: number): Promise<Lifted> {
    const decoder = new Base64Decoder(source, syntax, line);
    const placeholder = PLACEHOLDER + ++placeholders;
    this.lifted.set(placeholder, { result: await decoder.decode(), source });
    return { placeholder, lineBreaks: decoder.lineBreaks };
  }

  /** Lets `serialise` write the content where its placeholder stands. */
  place(container: Container, key: string | number, placeholder: string): void {
    const lifted = this.lifted.get(placeholder);
    if (!lifted) return;
    const { result, source } = lifted;
    const text = (): string => (result instanceof Base64Error ? source.toString() : result.toString('base64'));
    rememberSpelling(container, key, placeholder, text);
  }

  async decode(value: string): Promise<Buffer> {
    const result = await (isPlaceholder(value) ? this.lifted.get(value)?.result : this.decodeInline(value));
    if (result === undefined) throw new Error('This base64 placeholder belongs to another body.');
    if (result instanceof Base64Error) throw result;
    return result;
  }

  private decodeInline(value: string): Promise<Buffer | Base64Error> {
    const result = this.inline.get(value) ?? new Base64Decoder(Buffer.from(value), 'plain').decode();
    this.inline.set(value, result);
    return result;
  }
}
