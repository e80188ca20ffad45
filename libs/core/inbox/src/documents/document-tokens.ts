import { Injectable } from '@nestjs/common';
import { prepared, type Sql, Vault } from '@gpdocs/storage';
import type { Document } from './document';

/** Something that a document can be found by, as in a FHIR token search. */
export interface Token {
  name: string;
  system?: string;
  code: string;
  /** It is the same at every practice. Look for it under the practice ''. */
  anyPractice?: true;
}

export type TokenMatch = Pick<Document, 'id' | 'status'> & { name: string };

const [SYSTEMS_KEPT, LONGEST_SYSTEM_KEPT] = [20_000, 200];

const FIND = prepared('SELECT name, id, status FROM documents_by_code($1, $2, $3)');

/** The index of documents. It holds keyed hashes only, nearly all of which differ from practice to practice. */
@Injectable()
export class DocumentTokens {
  /** Nearly every letter has the same few systems, and none tells of a patient. */
  private readonly systems = new Map<string, Buffer>();

  constructor(private readonly vault: Vault) {}

  codeHash(practice: string, name: string, code: string): Buffer {
    return this.vault.hash('code', practice, name, code);
  }

  /** A team's name may be typed in any letter case. */
  assigneeHash(practice: string, assignee: string): Buffer {
    return this.codeHash(practice, 'assignee', assignee.trim().toLowerCase());
  }

  systemHash(practice: string, name: string, system = ''): Buffer {
    const key = JSON.stringify([practice, name, system]);
    const hash = this.systems.get(key) ?? this.vault.hash('system', practice, name, system);
    if (this.systems.size >= SYSTEMS_KEPT) this.systems.clear();
    if (key.length <= LONGEST_SYSTEM_KEPT) this.systems.set(key, hash);
    return hash;
  }

  hashAll(practice: string, tokens: Token[]): { codes: Buffer[]; systems: Buffer[] } {
    const codes = tokens.map(({ name, code, anyPractice }) => this.codeHash(anyPractice ? '' : practice, name, code));
    const systems = tokens.map(({ name, system }) => this.systemHash(practice, name, system));
    return { codes, systems };
  }

  /** The newest documents that have each code, in any system. */
  find(sql: Sql, practice: string, tokens: Token[], limitEach: number): Promise<TokenMatch[]> {
    const codes = tokens.map(({ name, code }) => this.codeHash(practice, name, code));
    return sql.rows<TokenMatch>(FIND, [tokens.map(({ name }) => name), codes, limitEach]);
  }
}
