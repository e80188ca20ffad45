import { Injectable } from '@nestjs/common';
import { errorIssue, OutcomeError } from '@gpdocs/fhir';
import type { StoredSubmission } from '@gpdocs/inbox';
import { prepared, type Sql, type Transaction, Vault } from '@gpdocs/storage';
import { type ClassifiedLetter, isWithdrawal, type Letter } from '../letter';

type Kind = 'body' | 'request' | 'message' | 'envelope' | 'document';

const NAMES: Record<Kind, string> = {
  body: 'This body',
  request: 'This X-Request-ID',
  message: 'This message id',
  envelope: "This Bundle's id",
  document: 'This document identifier',
};

/** A name under which a submission, or one of its documents, may have been stored before. */
export interface Claim {
  kind: Kind;
  hash: Buffer;
  content: Buffer;
  expression: string;
  documentId?: string;
}

/** The body's SHA-256, and the sender's own X-Request-ID. */
type Keys = { body: string; request?: string };
/** A letter's keys can be made before it is classified, though its content cannot. */
type KeyedLetter = Letter & Partial<Pick<ClassifiedLetter, 'id' | 'type'>>;

interface KeyRow {
  hash: Buffer;
  content: Buffer;
  submission_id: string;
  document_id: string | null;
}

type Taken = Claim & { row: KeyRow };

export interface Judgement {
  /** The submission that this whole one repeats, and whether it was known as a message or only by its documents. */
  first?: { submissionId: string; knownAs: 'message' | 'document' };
  /** For each letter that is already stored, by the id that it would have had, the id that it has. */
  repeated: Map<string, string>;
}

const INSERT = prepared(`
  INSERT INTO repeat_key (submission_id, hash, content, document_id)
  SELECT $1, * FROM unnest($2::bytea[], $3::bytea[], $4::uuid[]) ON CONFLICT DO NOTHING RETURNING 1`);

const REPOINT = prepared('UPDATE repeat_key SET document_id = $3 WHERE submission_id = $1 AND document_id = $2');

/** Stops repeats by a unique index: of several sent at once, one inserts its keys and the rest wait and find them. */
@Injectable()
export class Repeats {
  constructor(private readonly vault: Vault) {}

  claims(submission: StoredSubmission, keys: Keys, letters: KeyedLetter[]): Claim[] {
    const claim = (kind: Kind, key: string, about: KeyedLetter[], expression: string, documentId?: string): Claim => ({
      kind,
      hash: this.vault.hash('repeat', submission.sender, submission.practice ?? '', kind, key),
      content: this.vault.hash('content', ...about.map(contentOf).sort()),
      expression,
      documentId,
    });
    const { messageId, bundleId, hasOwnIds } = submission.details.envelope ?? {};
    // FHIR's reliable messaging: an envelope's id is never used for another message. Stand-ins for missing ids
    // cannot show that much, so they are judged by content, as other keys are.
    const envelope = bundleId ? claim('envelope', bundleId, letters, 'Bundle.id') : undefined;
    if (envelope && hasOwnIds) envelope.content = this.vault.hash('envelope', messageId ?? '');
    const claims = [
      claim('body', keys.body, letters, 'http.body'),
      ...(keys.request ? [claim('request', keys.request, letters, 'http.X-Request-ID')] : []),
      ...(messageId ? [claim('message', messageId, letters, 'Bundle.entry[0].resource.id')] : []),
      ...(envelope ? [envelope] : []),
      // A withdrawal may well carry the identifier of the letter that it withdraws.
      ...letters
        .filter((letter) => !isWithdrawal(letter))
        .flatMap((letter) =>
          [...new Set(letter.repeatKeys)].map((key) => claim('document', key, [letter], letter.path, letter.id)),
        ),
    ];
    // In one order everywhere, so that two submissions cannot each wait for the other.
    claims.sort((a, b) => a.hash.compare(b.hash));
    const twice = claims.find((one, index) => claims[index + 1]?.hash.equals(one.hash));
    if (twice) throw duplicate(422, 'Two documents in this submission have the same identifier.', [twice]);
    return claims;
  }

  /** Whether any of its keys is in use. Only `judge` settles what that means. */
  async isKnown(sql: Sql, submission: StoredSubmission, keys: Keys, letters: Letter[]): Promise<boolean> {
    const hashes = this.claims(submission, keys, letters).map(({ hash }) => hash);
    return (await sql.rows('SELECT FROM repeat_key WHERE hash = ANY($1)', [hashes])).length > 0;
  }

  /** Throws a 409 if a key is already in use for other content. */
  async judge(tx: Transaction, submissionId: string, claims: Claim[], letters: ClassifiedLetter[]): Promise<Judgement> {
    const taken = await this.insert(tx, submissionId, claims);
    const sameBody = taken.find(({ kind }) => kind === 'body')?.row.submission_id;
    // The same bytes are the same content, even if a later release renders or reads them otherwise.
    const changed = taken.filter(({ row, content }) => row.submission_id !== sameBody && !row.content.equals(content));
    if (changed[0]) {
      if (changed.every(({ kind }) => kind === 'envelope')) {
        throw duplicate(
          409,
          `${NAMES.envelope} has already been used for another message. Give each its own.`,
          changed,
        );
      }
      const fault = `${NAMES[changed[0].kind]} has already been used for other content.`;
      throw duplicate(409, `${fault} To correct a letter, send a new one that replaces it.`, changed);
    }

    const asMessage = sameBody ?? taken.find(({ kind }) => kind !== 'document')?.row.submission_id;
    const repeated = new Map(
      taken.flatMap(({ documentId, row }) => (documentId && row.document_id ? [[documentId, row.document_id]] : [])),
    );
    if (asMessage) return { first: { submissionId: asMessage, knownAs: 'message' }, repeated };
    for (const [unused, stored] of repeated) this.repoint(tx, submissionId, unused, stored);
    const [earlier, ...others] = new Set(taken.map(({ row }) => row.submission_id));
    const whole = earlier !== undefined && others.length === 0 && repeated.size === letters.length;
    return { first: whole ? { submissionId: earlier, knownAs: 'document' } : undefined, repeated };
  }

  /** A key that was free must not be left pointing at a document that is never filed. */
  repoint(tx: Transaction, submissionId: string, unused: string, stored: string): void {
    tx.send(REPOINT, [submissionId, unused, stored]);
  }

  private async insert(tx: Transaction, submissionId: string, claims: Claim[]): Promise<Taken[]> {
    const hashes = claims.map(({ hash }) => hash);
    const inserted = await tx.rows(INSERT, [
      submissionId,
      hashes,
      claims.map(({ content }) => content),
      claims.map(({ documentId }) => documentId),
    ]);
    if (inserted.length === claims.length) return [];
    // With none inserted, keys under our own id are from a commit whose answer was lost.
    const rows = await tx.rows<KeyRow>(
      'SELECT * FROM repeat_key WHERE hash = ANY($1) AND (submission_id <> $2 OR $3)',
      [hashes, submissionId, inserted.length === 0],
    );
    return claims.flatMap((claim) =>
      rows.filter(({ hash }) => hash.equals(claim.hash)).map((row) => ({ ...claim, row })),
    );
  }
}

function contentOf({ patientKey, type, attachments, enteredInError }: KeyedLetter): string {
  return JSON.stringify([patientKey, type?.code, attachments.map(({ sha256 }) => sha256), enteredInError]);
}

function duplicate(status: number, text: string, claims: Claim[]): OutcomeError {
  const expressions = [...new Set(claims.map(({ expression }) => expression))];
  return new OutcomeError(
    status,
    expressions.map((expression) => errorIssue('duplicate', 'DUPLICATE_REJECTED', text, expression)),
  );
}
