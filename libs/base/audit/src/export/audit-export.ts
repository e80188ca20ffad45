import { Injectable } from '@nestjs/common';
import { badRequest, type Resource } from '@gpdocs/fhir';
import { isUuid, log, OperationalError, timeRange } from '@gpdocs/platform';
import { Database, Vault } from '@gpdocs/storage';
import type { Actor } from '../audit-event';
import { AuditTrail } from '../audit-trail';
import { detailContext, type RecordRow } from '../chain';
import { toFhirAuditEvent } from './fhir-audit-event';

/** The cursor's version; when the export began; then the time, chain and number of the last record given. */
const CURSOR = /^1\.(\d{1,14})\.(\d{1,14})\.(\d{1,4})\.(\d{1,18})$/;

export interface AuditFilter {
  /** FHIR dates or times. Each takes in all that it covers, so `to=2026-03` runs to the end of March. */
  from?: string;
  to?: string;
  practice?: string;
  document?: string;
  action?: string;
}

/** The trail as FHIR AuditEvents, oldest first. Nothing is given out before that is itself audited. */
@Injectable()
export class AuditExport {
  constructor(
    private readonly database: Database,
    private readonly vault: Vault,
    private readonly trail: AuditTrail,
  ) {}

  async page(
    actor: Actor,
    filter: AuditFilter,
    limit: number,
    after?: string,
  ): Promise<{ items: Resource[]; next: string }> {
    // An export ends where the trail stood when it began, or it would follow its own records for ever.
    const cursor = CURSOR.exec(after ?? `1.${Date.now()}.0.0.0`);
    if (!cursor) throw badRequest('after must be the next of an earlier page.', 'after');
    const [, began, at, chain, seq] = cursor;
    if (filter.document !== undefined && !isUuid(filter.document)) {
      throw badRequest("document must be a document's id.", 'document');
    }
    const rows = await this.database.rows<RecordRow>(
      `SELECT * FROM audit_record
       WHERE at < $1 AND (at, chain, seq) > ($2, $3, $4)
         AND ($5::timestamptz IS NULL OR at >= $5) AND ($6::timestamptz IS NULL OR at < $6)
         AND ($7::text IS NULL OR practice = $7) AND ($8::uuid IS NULL OR document_id = $8)
         AND ($9::text IS NULL OR action = $9)
       ORDER BY at, chain, seq LIMIT $10`,
      [
        ...[new Date(Number(began)), new Date(Number(at)), chain, seq],
        ...[range(filter, 'from')?.start, range(filter, 'to')?.end],
        ...[filter.practice?.toUpperCase(), filter.document, filter.action, limit],
      ],
    );
    const items = await Promise.all(rows.map(async (row) => toFhirAuditEvent(row, await this.detailOf(row))));
    await this.trail.record({ action: 'export-audit', actor, detail: { ...filter, after, records: rows.length } });
    const last = rows.at(-1);
    return { items, next: last ? ['1', began, last.at.getTime(), last.chain, last.seq].join('.') : cursor[0] };
  }

  /** A damaged record must not hide those after it. */
  private async detailOf({ chain, seq, detail }: RecordRow): Promise<Record<string, unknown>> {
    try {
      return await this.vault.open(detailContext(chain, seq), detail);
    } catch (error) {
      if (!(error instanceof OperationalError)) throw error;
      log.error({ error, chain, seq }, 'audit record does not open');
      return { damaged: `${error.message} Run \`gpdocs audit verify\`.` };
    }
  }
}

function range(filter: AuditFilter, name: 'from' | 'to'): { start: Date; end: Date } | undefined {
  // A query string reads the plus of a zone as a space.
  const written = filter[name]?.replace(/ (?=\d\d:\d\d$)/, filter[name].includes('T') ? '+' : 'T');
  if (written === undefined) return undefined;
  const covered = timeRange(written);
  if (!covered) throw badRequest(`${name} must be a date or a time, such as 2026-03-02 or 2026-03-02T10:15:00Z.`, name);
  return covered;
}
