import { buffer } from 'node:stream/consumers';
import { Injectable } from '@nestjs/common';
import { identifyMedia } from '@gpdocs/attachments';
import { type Actor, type AuditAction, type AuditEvent, AuditTrail } from '@gpdocs/audit';
import { notFound } from '@gpdocs/fhir';
import type { Content, Portion } from '@gpdocs/http';
import { Database, SealedObjects, type Transaction } from '@gpdocs/storage';
import { SubmissionsRepository } from '../submissions/submissions.repository';
import { type Attachment, isWaiting, type StoredContent, type Document } from './document';
import { DocumentsRepository } from './documents.repository';
import { Lifecycle } from './lifecycle';

const SNIFFED_BYTES = 64 * 1024;

/** One document in one practice's inbox, and who wants it. The caller's right to the practice is already checked. */
export interface DocumentRequest extends Portion {
  actor: Actor;
  ods: string;
  id: string;
}

export function documentEvent(action: AuditAction, actor: Actor, document: Document, detail = {}): AuditEvent {
  const { practice, submissionId, id: documentId, details } = document;
  const nhsNumber = details.patient?.nhsNumber;
  return { action, actor, practice, submissionId, documentId, detail: { nhsNumber, ...detail } };
}

/** What a practice does with its documents. Nothing is given out before it is audited. */
@Injectable()
export class Inbox {
  constructor(
    private readonly database: Database,
    private readonly documents: DocumentsRepository,
    private readonly submissions: SubmissionsRepository,
    private readonly objects: SealedObjects,
    private readonly lifecycle: Lifecycle,
    private readonly audit: AuditTrail,
  ) {}

  async read(request: DocumentRequest): Promise<Document> {
    const document = await this.find(request);
    await this.audit.record(documentEvent('read', request.actor, document));
    return document;
  }

  /** One that is fetched only to be converted is not yet seen: see `markOpened`. */
  async attachment(request: DocumentRequest, index: number, isSeen = true): Promise<Content> {
    const document = await this.find(request);
    const attachment = document.details.attachments[index];
    if (!attachment) {
      throw notFound(`There is no such attachment: this document has ${document.details.attachments.length}, from 0.`);
    }
    const event = documentEvent('read-attachment', request.actor, document, { attachment: index });
    return this.open(await this.asItIs(document, attachment), request, (tx) =>
      this.collect(tx, document, request, event, isSeen ? index : undefined),
    );
  }

  async markOpened({ id }: DocumentRequest, index: number): Promise<void> {
    await this.database.transaction(async (tx) => {
      const [current] = await this.documents.lock(tx, [id]);
      if (current) await this.documents.update(tx, withOpened(current, index));
    });
  }

  /** The attachment under the type that its bytes are. Earlier releases stored the declared one, even when it was false. */
  async asItIs({ details }: Document, attachment: Attachment): Promise<Attachment> {
    const { contentType, size } = attachment;
    const isFlagged = details.flags.some(({ code }) => code === 'content-mismatch');
    if (!isFlagged && !/^text\/plain|charset=(?!utf)/.test(contentType)) return attachment;
    const start = await buffer(await this.objects.read(attachment, { start: 0, end: Math.min(size, SNIFFED_BYTES) }));
    return { ...attachment, contentType: identifyMedia(contentType, start).contentType };
  }

  /** Audits the giving out of a letter's content, in whatever form. From then on, a withdrawal raises a notice. */
  async collect(
    tx: Transaction,
    document: Document,
    request: DocumentRequest,
    event: AuditEvent,
    index?: number,
  ): Promise<void> {
    // A HEAD gives out none of it.
    if (request.peek) return this.audit.append(tx, { ...event, action: 'read' });
    const isNews = document.status === 'new' || withOpened(document, index) !== document;
    const [current] = isNews ? await this.documents.lock(tx, [document.id]) : [];
    const opened = current && withOpened(current, index);
    if (opened?.status === 'new') await this.lifecycle.change(tx, opened, { event: 'collected', by: who(request) });
    else if (opened && opened !== current) await this.documents.update(tx, opened);
    await this.audit.append(tx, event);
  }

  async original(request: DocumentRequest): Promise<Content> {
    const document = await this.find(request);
    const original = (await this.submissions.find(this.database, document.submissionId))?.details.original;
    if (!original) throw notFound('The original submission is no longer held.');
    const event = documentEvent('read-original', request.actor, document);
    return this.open(original, request, (tx) => this.collect(tx, document, request, event));
  }

  /** Another practice's document gets the same answer as none. The caller audits whatever it gives out. */
  async find({ actor, ods, id }: DocumentRequest): Promise<Document> {
    const document = await this.documents.find(this.database, id);
    if (document?.practice === ods.toUpperCase()) return document;
    if (document) await this.audit.record({ ...documentEvent('read', actor, document), outcome: 'denied' });
    throw noSuchDocument();
  }

  private async open(
    content: StoredContent,
    { rangeOf }: Portion,
    record: (tx: Transaction) => Promise<void>,
  ): Promise<Content> {
    const range = rangeOf?.(content);
    const stream = await this.objects.read(content, range);
    try {
      await this.database.transaction(record);
    } catch (error) {
      stream.destroy();
      throw error;
    }
    return { contentType: content.contentType, size: content.size, stream, range };
  }
}

function withOpened(document: Document, index: number | undefined): Document {
  const { opened = [] } = document.work;
  if (index === undefined || opened.includes(index) || !isWaiting(document)) return document;
  return { ...document, work: { ...document.work, opened: [...opened, index] } };
}

export function who({ actor: { client, person } }: DocumentRequest): Actor {
  return { client, person };
}

export function noSuchDocument(): Error {
  return notFound('This practice has no document with this id.');
}
