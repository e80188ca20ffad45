import { Injectable } from '@nestjs/common';
import { type Actor, AuditTrail } from '@gpdocs/audit';
import type { ReadContext, Upload } from '@gpdocs/fhir-letters';
import type { Lease } from '@gpdocs/http';
import { type Document, Lifecycle } from '@gpdocs/inbox';
import { digest, isUuid, newId } from '@gpdocs/platform';
import { Database, entity, SealedObjects, type Transaction, Vault } from '@gpdocs/storage';

export interface UploadRow {
  id: string;
  practice: string;
  sender: string;
  contentType: string;
  size: number;
  restriction: string | null;
  /** The first document that used it. */
  documentId: string | null;
  attachment: number | null;
}

const UploadEntity = entity<UploadRow>('uploaded_binary', {
  id: 'uuid',
  practice: 'text',
  sender: 'text',
  contentType: 'text',
  size: 'integer',
  restriction: 'text',
  documentId: 'uuid',
  attachment: 'integer',
});

/** Binaries that a sender has uploaded, for a DocumentReference to point at later. Retention expires the unused. */
@Injectable()
export class Uploads {
  constructor(
    private readonly database: Database,
    private readonly objects: SealedObjects,
    private readonly vault: Vault,
    private readonly audit: AuditTrail,
    lifecycle: Lifecycle,
  ) {
    lifecycle.listen(async (tx, document, { event }) => {
      if (event === 'received') await this.markUsed(tx, document);
    });
  }

  /** The same bytes from the same sender keep their id and their strictest restriction, and their time starts again. */
  async add(actor: Actor, practice: string, file: Omit<Upload, 'id'>): Promise<[string, boolean]> {
    const { bytes, contentType, restriction } = file;
    const fresh = newId();
    const hash = this.vault.hash('upload', actor.client, practice, contentType, await digest('sha256', bytes));
    await this.objects.write(fresh, bytes);
    const id = await this.database.transaction(async (tx) => {
      const [{ id } = { id: fresh }] = await tx.rows<{ id: string }>(
        `INSERT INTO uploaded_binary (id, hash, practice, sender, uploaded_at, content_type, size, restriction)
         VALUES ($1, $2, $3, $4, now(), $5, $6, $7) ON CONFLICT (hash) DO UPDATE
         SET uploaded_at = now(), restriction = greatest(uploaded_binary.restriction, $7) RETURNING id`,
        [fresh, hash, practice, actor.client, contentType, bytes.length, restriction],
      );
      if (id === fresh) this.objects.claim(tx, id, [id]);
      const outcome = id === fresh ? 'success' : 'repeat';
      await this.audit.append(tx, { action: 'submit', outcome, actor, practice, detail: { upload: id } });
      return id;
    });
    if (id !== fresh) await this.objects.discard([fresh]);
    return [id, id === fresh];
  }

  async find(practice: string, id: string): Promise<UploadRow | null> {
    return isUuid(id) ? this.database.use(({ manager }) => manager.findOneBy(UploadEntity, { id, practice })) : null;
  }

  /** For one submission. Another sender's Binary is as good as none. */
  finder(actor: Actor, practice: string, lease: Lease): ReadContext['uploaded'] {
    const read = new Map<string, Upload>();
    return async (url) => {
      const id = /(?:^|\/)Binary\/([^/]+)(?:\/_history\/1)?$/.exec(url.trim())?.[1] ?? '';
      const row = read.has(id) ? undefined : await this.find(practice, id);
      if (row?.sender === actor.client) {
        lease.takeNow(row.size);
        read.set(id, { ...row, bytes: await this.objects.readAll({ objectId: row.id, size: row.size }) });
      }
      return read.get(id);
    };
  }

  private async markUsed(tx: Transaction, { id, submissionId, details }: Document): Promise<void> {
    for (const [index, { uploadId }] of details.attachments.entries()) {
      if (!uploadId) continue;
      await tx.rows(
        `WITH used AS (
           UPDATE uploaded_binary SET submission_id = $2, document_id = $3, attachment = $4
           WHERE id = $1 AND submission_id IS NULL RETURNING id
         ) UPDATE stored_object SET owner_id = $2 WHERE id IN (SELECT id FROM used)`,
        [uploadId, submissionId, id, index],
      );
    }
  }
}
