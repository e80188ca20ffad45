import { Readable } from 'node:stream';
import { Injectable } from '@nestjs/common';
import { identifyMedia } from '@gpdocs/attachments';
import { AuditTrail } from '@gpdocs/audit';
import { OutcomeError, text } from '@gpdocs/fhir';
import type { Content, Lease } from '@gpdocs/http';
import { type DocumentRequest, DocumentsRepository, Inbox } from '@gpdocs/inbox';
import { bytesOf, parsePartId } from '@gpdocs/r4';
import { Database, SealedObjects } from '@gpdocs/storage';
import { Uploads } from '../create/uploads';
import { noSuchResource, Originals } from './originals';

/** Finds the bytes behind a Binary's id. Each read is audited, and that of an attachment marks it collected. */
@Injectable()
export class Binaries {
  constructor(
    private readonly database: Database,
    private readonly documents: DocumentsRepository,
    private readonly inbox: Inbox,
    private readonly uploads: Uploads,
    private readonly originals: Originals,
    private readonly objects: SealedObjects,
    private readonly audit: AuditTrail,
  ) {}

  /** However it was looked for, the 404 is the same: its words must not show that another practice has the id. */
  open(request: DocumentRequest, lease: Lease): Promise<Content> {
    return this.find(request, lease).catch((error: unknown) => {
      throw error instanceof OutcomeError && error.status === 404 ? noSuchResource() : error;
    });
  }

  private async find(request: DocumentRequest, lease: Lease): Promise<Content> {
    const { owner, index } = parsePartId(request.id) ?? {};
    if (!owner) throw noSuchResource();
    if (await this.documents.find(this.database, owner)) {
      return this.inbox.attachment({ ...request, id: owner }, index ?? 0);
    }
    return index === undefined ? this.upload(request) : this.entry(request, lease);
  }

  private async upload(request: DocumentRequest): Promise<Content> {
    const upload = await this.uploads.find(request.ods.toUpperCase(), request.id);
    if (!upload) throw noSuchResource();
    const { id, practice, documentId, attachment, contentType, size } = upload;
    if (documentId) return this.inbox.attachment({ ...request, id: documentId }, attachment ?? 0);
    const range = request.rangeOf?.(upload);
    await this.audit.record({ action: 'read-attachment', actor: request.actor, practice, detail: { upload: id } });
    return { contentType, size, range, stream: await this.objects.read({ objectId: id, size }, range) };
  }

  /** An entry that became no attachment of its own, such as a second copy of one. */
  private async entry(request: DocumentRequest, lease: Lease): Promise<Content> {
    const binary = await this.originals.entry(request, 'Binary', lease);
    const bytes = bytesOf(binary);
    const { contentType } = identifyMedia(text(binary, 'contentType'), bytes);
    const described = { contentType, size: bytes.length };
    const range = request.rangeOf?.(described);
    return {
      ...described,
      range,
      stream: Readable.from([bytes.subarray(range?.start, range?.end)], { objectMode: false }),
    };
  }
}
