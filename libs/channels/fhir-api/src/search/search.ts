import { Injectable } from '@nestjs/common';
import { type Actor, AuditTrail } from '@gpdocs/audit';
import { Practices } from '@gpdocs/directory';
import { badRequest, type Element, operationOutcome, OutcomeError, type Resource } from '@gpdocs/fhir';
import { baseUrl } from '@gpdocs/http';
import { type Document, DocumentsRepository, DocumentTokens } from '@gpdocs/inbox';
import { newId, Settings } from '@gpdocs/platform';
import { toDocumentReference } from '@gpdocs/r4';
import { Database, Vault } from '@gpdocs/storage';
import { type Pair, parseQuery, type Query, type SortKey } from './query';
import { searchTerms } from './search-index';
import { nhsNumberSought, SearchSql } from './search-sql';

const PAGE = '_page';

export interface SearchRequest {
  actor: Actor;
  ods: string;
  pairs: Pair[];
  strict: boolean;
  /** Its parameters came in a body, and so must not be put in a URL. */
  posted: boolean;
}

/** What a paging link holds, sealed. */
interface Cursor {
  pairs: Pair[];
  after?: string[];
}

/** MHD ITI-67. It reads the database only, never the object store. */
@Injectable()
export class Search {
  constructor(
    private readonly database: Database,
    private readonly documents: DocumentsRepository,
    private readonly tokens: DocumentTokens,
    private readonly practices: Practices,
    private readonly vault: Vault,
    private readonly audit: AuditTrail,
    private readonly settings: Settings,
  ) {
    documents.addIndex(searchTerms);
  }

  async run(
    { actor, ods, pairs, strict, posted }: SearchRequest,
    onIgnored: (names: string[]) => void,
  ): Promise<Resource> {
    const { ods: practice } = await this.practices.get(ods);
    const base = baseUrl(this.settings.publicUrl, practice);
    const cursor = await this.cursorIn(pairs, practice);
    const query = parseQuery(cursor?.pairs ?? pairs, strict);
    onIgnored(query.ignored);
    const sql = new SearchSql({ practice, base, hashes: this.tokens }, query.criteria);

    const { clause, values } = sql.page(query.sort, cursor?.after, query.count + 1);
    const found = query.count > 0 ? await this.documents.select(this.database, clause, values) : [];
    const page = found.slice(0, query.count);
    const last = found.length > page.length ? page.at(-1) : undefined;
    const isAll = query.count > 0 && !last && !cursor?.after;
    const total = query.wantsTotal ? (isAll ? page.length : await this.count(sql)) : undefined;
    const detail = {
      parameters: query.used,
      documents: page.map(({ id }) => id),
      nhsNumber: nhsNumberSought(query.criteria),
    };
    await this.audit.record({ action: 'search', actor, practice, detail });

    const format = pairs.filter(([name]) => name === '_format');
    const link = (relation: string, given: Pair[]): Element => ({
      relation,
      url: `${base}/DocumentReference?${new URLSearchParams([...given, ...format]).toString()}`.replace(/\?$/, ''),
    });
    const sealed = (after?: string[]): Pair[] => [
      [PAGE, this.vault.seal(`search/${practice}`, { pairs: query.used, after }).toString('base64url')],
    ];
    const entries = [...page.map((document) => matchEntry(document, base)), ...outcomeEntry(query)];
    return {
      resourceType: 'Bundle',
      id: newId(),
      type: 'searchset',
      timestamp: new Date().toISOString(),
      total,
      link: [
        link('self', (cursor ?? posted) ? sealed(cursor?.after) : query.used),
        ...(last ? [link('next', sealed(keysOf(last, query.sort)))] : []),
      ],
      entry: entries.length > 0 ? entries : undefined,
    };
  }

  private async count({ where, values }: SearchSql): Promise<number> {
    const [row] = await this.database.rows<{ count: string }>(`SELECT count(*) FROM document ${where}`, values);
    return Number(row?.count);
  }

  private async cursorIn(pairs: Pair[], practice: string): Promise<Cursor | undefined> {
    const [, sealed] = pairs.find(([name]) => name === PAGE) ?? [];
    if (sealed === undefined) return undefined;
    const broken = badRequest('This is not a paging link as this practice was given it. Search again.', `http.${PAGE}`);
    if (pairs.filter(([name]) => name !== '_format' && name !== '_pretty').length > 1) throw broken;
    try {
      return await this.vault.open<Cursor>(`search/${practice}`, Buffer.from(sealed, 'base64url'));
    } catch (error) {
      throw error instanceof OutcomeError ? error : broken;
    }
  }
}

function keysOf({ id, datedAt, updatedAt }: Document, sort: SortKey[]): string[] {
  const keys = { id, dated_at: datedAt.toISOString(), updated_at: updatedAt.toISOString() };
  return sort.map(({ column }) => keys[column]);
}

function matchEntry(document: Document, base: string): Element {
  const fullUrl = `${base}/DocumentReference/${document.id}`;
  return { fullUrl, resource: toDocumentReference(document, base), search: { mode: 'match' } };
}

function outcomeEntry({ ignored }: Query): Element[] {
  if (ignored.length === 0) return [];
  const id = newId();
  const text = `These parameters are not supported, and were ignored: ${[...new Set(ignored)].join(', ')}.`;
  const resource = { ...operationOutcome([{ severity: 'warning', code: 'not-supported', text }]), id };
  return [{ fullUrl: `urn:uuid:${id}`, resource, search: { mode: 'outcome' } }];
}
