import { Injectable } from '@nestjs/common';
import { prepared, type Sql, type Transaction, Vault } from '@gpdocs/storage';
import type { StoredDocument } from './document';

/** Something that a document can be found by, as in a FHIR token search. */
export interface Token {
  name: string;
  system?: string;
  code: string;
}

export type TokenMatch = Pick<StoredDocument, 'id' | 'sender' | 'status'> & { name: string };

const ADD = prepared(
  'INSERT INTO document_token SELECT $1, * FROM unnest($2::bytea[], $3::bytea[]) ON CONFLICT DO NOTHING',
);

/** The index of documents. It holds keyed hashes only, which differ from practice to practice. */
@Injectable()
export class DocumentTokens {
  constructor(private readonly vault: Vault) {}

  codeHash(practice: string, name: string, code: string): Buffer {
    return this.vault.hash('code', practice, name, code);
  }

  systemHash(practice: string, name: string, system = ''): Buffer {
    return this.vault.hash('system', practice, name, system);
  }

  add(tx: Transaction, { id, practice }: StoredDocument, tokens: Token[]): void {
    tx.send(ADD, [
      id,
      tokens.map(({ name, code }) => this.codeHash(practice, name, code)),
      tokens.map(({ name, system }) => this.systemHash(practice, name, system)),
    ]);
  }

  /** The newest documents that have each code, in any system. */
  find(sql: Sql, practice: string, tokens: Token[], limitEach: number): Promise<TokenMatch[]> {
    return sql.rows<TokenMatch>(
      `SELECT wanted.name, found.*
       FROM unnest($1::text[], $2::bytea[]) AS wanted (name, code), LATERAL (
         SELECT id, sender, status FROM document_token JOIN document ON id = document_id
         WHERE code = wanted.code ORDER BY document_id DESC LIMIT $3
       ) AS found`,
      [tokens.map(({ name }) => name), tokens.map(({ name, code }) => this.codeHash(practice, name, code)), limitEach],
    );
  }
}
