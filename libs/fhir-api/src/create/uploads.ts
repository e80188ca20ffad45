import { Injectable } from '@nestjs/common';
import { type Actor, AuditTrail } from '@gpdocs/audit';
import type { Lease } from '@gpdocs/http';
import { Lifecycle, type StoredDocument } from '@gpdocs/inbox';
import type { Reading, Upload } from '@gpdocs/ingestion';
import { digest, isUuid, newId } from '@gpdocs/platform';
import { Database, SealedObjects, type Transaction, Vault } from '@gpdocs/storage';

export interface UploadRow {
  id: string;
  practice: string;
  sender: string;
  contentType: string;
  size: number;
  /** The first document that used it. */
  documentId: string | null;
  attachment: number | null;
}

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

  /** The same bytes from the same sender keep their id, and their time starts again. */
  async add(actor: Actor, practice: string, { bytes, contentType }: Omit<Upload, 'id'>): Promise<[string, boolean]> {
    const fresh = newId();
    const hash = this.vault.hash('upload', actor.client, practice, contentType, await digest('sha256', bytes));
    await this.objects.write(fresh, bytes);
    const id = await this.database.transaction(async (tx) => {
      const [{ id } = { id: fresh }] = await tx.rows<{ id: string }>(
        `INSERT INTO uploaded_binary (id, hash, practice, sender, uploaded_at, content_type, size)
         VALUES ($1, $2, $3, $4, now(), $5, $6) ON CONFLICT (hash) DO UPDATE SET uploaded_at = now() RETURNING id`,
        [fresh, hash, practice, actor.client, contentType, bytes.length],
      );
      if (id === fresh) this.objects.claim(tx, id, [id]);
      const outcome = id === fresh ? 'success' : 'repeat';
      await this.audit.append(tx, { action: 'submit', outcome, actor, practice, detail: { upload: id } });
      return id;
    });
    if (id !== fresh) await this.objects.discard([fresh]);
    return [id, id === fresh];
  }

  async find(practice: string, id: string): Promise<UploadRow | undefined> {
    if (!isUuid(id)) return undefined;
    const [row] = await this.database.rows<UploadRow>(
      `SELECT id, practice, sender, content_type AS "contentType", size, document_id AS "documentId", attachment
       FROM uploaded_binary WHERE id = $1 AND practice = $2`,
      [id, practice],
    );
    return row;
  }

  /** For one submission. Another sender's Binary is as good as none. */
  finder(actor: Actor, practice: string, lease: Lease): Reading['uploaded'] {
    const read = new Map<string, Upload>();
    return async (url) => {
      const id = /(?:^|\/)Binary\/([^/]+)(?:\/_history\/1)?$/.exec(url.trim())?.[1] ?? '';
      const row = read.has(id) ? undefined : await this.find(practice, id);
      if (row?.sender === actor.client) {
        lease.takeNow(row.size);
        read.set(id, { ...row, bytes: await this.objects.readAll(row.id, row.size) });
      }
      return read.get(id);
    };
  }

  private async markUsed(tx: Transaction, { id, submissionId, details }: StoredDocument): Promise<void> {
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
