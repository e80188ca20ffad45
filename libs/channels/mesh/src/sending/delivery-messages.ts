import { Readable } from 'node:stream';
import { Injectable } from '@nestjs/common';
import { v5 } from 'uuid';
import { base64Length, inBase64 } from '@gpdocs/fhir';
import type { Attachment, Document, Envelope } from '@gpdocs/inbox';
import { CheckPolicy } from '@gpdocs/ingestion';
import { type Outgoing, writeSendDocument } from '@gpdocs/itk3';
import { SealedObjects, Vault } from '@gpdocs/storage';
import type { DeliveryRow } from './deliveries.repository';
import { subjectOf } from './headers';
import { senderReference } from './obstacles';

/** A message without its attachments, which are stored already. */
interface Written {
  /** The XML before, between and after the attachments. */
  parts: string[];
  subject: string;
}

export interface Draft {
  row: DeliveryRow;
  document: Document;
  /** The versions before it that have reached the practice's system, the latest first. */
  earlier: DeliveryRow[];
  /** That of the message in which the letter came to us, if it came in one. */
  envelope?: Envelope;
  source: string;
}

/** Writes a delivery's message once, and streams it as often as it is sent. */
@Injectable()
export class DeliveryMessages {
  constructor(
    private readonly vault: Vault,
    private readonly objects: SealedObjects,
    private readonly policy: CheckPolicy,
  ) {}

  write({ row, document, earlier, envelope, source }: Draft): Buffer {
    const outgoing: Outgoing = {
      ...{ document, source, messageId: row.id, withdraws: row.withdraws, at: new Date() },
      identifier: row.withdraws ? v5('withdrawal', document.id) : document.id,
      senderReference: senderReference(envelope, row.line),
      version: earlier.length + 1,
      replaces: earlier[0]?.documentId,
      numberIsVerified: this.isVerified(document),
    };
    const written: Written = { parts: writeSendDocument(outgoing), subject: subjectOf(outgoing) };
    return this.vault.seal(context(row), written);
  }

  /** The attachments are encoded as they are read, so no letter is held whole. */
  async open(
    row: DeliveryRow,
    sealed: Buffer,
    { details }: Document,
  ): Promise<{ subject: string; length: number; body: Readable }> {
    const { parts, subject } = await this.vault.open<Written>(context(row), sealed);
    const files = details.attachments.slice(0, parts.length - 1);
    const lengths = [...parts.map((part) => Buffer.byteLength(part)), ...files.map(({ size }) => base64Length(size))];
    const length = lengths.reduce((sum, one) => sum + one);
    return { subject, length, body: Readable.from(this.pieces(parts, files), { objectMode: false }) };
  }

  private async *pieces(parts: string[], files: Attachment[]): AsyncGenerator<Buffer> {
    for (const [index, part] of parts.entries()) {
      yield Buffer.from(part);
      const file = files[index];
      if (file) yield* inBase64(await this.objects.read(file));
    }
  }

  /** With the check turned off, the lack of its flag says nothing. */
  private isVerified({ details: { match, flags } }: Document): boolean {
    const name = 'nhs-number-unverified';
    return match !== undefined || (this.policy.action(name, []) !== 'off' && !flags.some(({ code }) => code === name));
  }
}

function context({ id }: DeliveryRow): string {
  return `mesh-delivery/${id}`;
}
