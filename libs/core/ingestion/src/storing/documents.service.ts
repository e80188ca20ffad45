import { Injectable } from '@nestjs/common';
import type { Issue } from '@gpdocs/fhir';
import {
  documentEvent,
  DocumentsRepository,
  DocumentTokens,
  fingerprint,
  Lifecycle,
  type Locations,
  type TokenMatch,
} from '@gpdocs/inbox';
import { prepared } from '@gpdocs/storage';
import { type ClassifiedLetter, isWithdrawal, type Letter } from '../letter';
import { Addenda } from './addenda';
import type { Filing } from './filing';
import { isUnchanged, repeatWarnings } from './repeat-warnings';
import { Replacements } from './replacements';
import { awaitsToken, toDocument, tokensOf } from './to-document';

const MOST_MATCHES = 5;

const TRY_CONTENT = prepared('SELECT WHERE pg_try_advisory_xact_lock(3, $1)');
const AWAIT_CONTENT = prepared('SELECT pg_advisory_xact_lock(3, $1)');

/** Makes documents of letters, with the checks that depend on what is in the inbox already. */
@Injectable()
export class DocumentsService {
  constructor(
    private readonly documents: DocumentsRepository,
    private readonly tokens: DocumentTokens,
    private readonly lifecycle: Lifecycle,
    private readonly replacements: Replacements,
    private readonly addenda: Addenda,
  ) {}

  /** The documents that have the letter's content or wait to replace it, even those being filed at this moment. */
  async findRelated({ tx, actor, practice, findings }: Filing, letter: Letter): Promise<TokenMatch[]> {
    const content = fingerprint(letter);
    const awaited = letter.aliases.map(({ value }) => awaitsToken(actor.client, value));
    if (!findings.isOn('possible-duplicate')) return this.tokens.find(tx, practice.ods, awaited, MOST_MATCHES);
    const wanted = [content, ...awaited];
    const look = (): Promise<TokenMatch[]> => this.tokens.find(tx, practice.ods, wanted, MOST_MATCHES);
    const lock = [this.tokens.codeHash(practice.ods, content.name, content.code).readInt32BE()];

    const [[isOnlyCopy], matches] = await Promise.all([tx.rows(TRY_CONTENT, lock), look()]);
    if (isOnlyCopy || matches.some(({ name, status }) => name === content.name && status !== 'withdrawn')) {
      return matches;
    }
    // Another copy is being filed, and whether it is stored decides whether this one is a duplicate.
    tx.send(AWAIT_CONTENT, lock);
    return look();
  }

  /** What the sender must be told of letters that are stored already, as the documents with these ids. */
  async warnOfRepeats(
    { tx, findings }: Filing,
    letters: ClassifiedLetter[],
    ids: string[],
    repeated: Map<string, string>,
  ): Promise<Issue[]> {
    return ids.length === 0 ? [] : repeatWarnings(letters, await this.documents.findAll(tx, ids), repeated, findings);
  }

  /** Gives the document's id; for a withdrawal or an unchanged version, which file nothing new, that of their target. */
  async file(filing: Filing, letter: ClassifiedLetter, related: TokenMatch[], locations?: Locations): Promise<string> {
    const { tx, actor, practice, record, findings } = filing;
    const target = letter.replaces && (await this.replacements.findTarget(filing, letter, letter.replaces));
    if (target && isWithdrawal(letter)) {
      await this.replacements.recall(filing, target, undefined);
      return target.id;
    }
    if (target && letter.revises && isUnchanged(letter, target)) {
      for (const { text } of repeatWarnings([letter], [target], new Map(), findings)) findings.warn(text, letter.path);
      return target.id;
    }
    const links = await this.addenda.linksOf(filing, letter, target);

    const waiting = related.filter(({ name }) => name === 'awaits').map(({ id }) => id);
    const versions = [target?.id, ...waiting];
    // A letter that was withdrawn and is sent again must not be taken for a duplicate, and thrown away.
    // Nor is an edit that goes back to an earlier wording.
    const isGone = ({ status }: TokenMatch): boolean =>
      status === 'withdrawn' || (status === 'superseded' && letter.revises !== undefined && target !== undefined);
    if (related.some((one) => !isGone(one) && !versions.includes(one.id))) {
      const fault = 'The same content for the same patient has already arrived under another identifier.';
      findings.about(letter.path).check('possible-duplicate', fault, letter.path);
    }
    findings.throwIfRefused();

    const document = toDocument(letter, filing, target?.id, links, locations);
    await this.lifecycle.receive(tx, document, tokensOf(letter, document), practice);
    filing.events.push(documentEvent('submit', actor, document, { channel: record.channel }));

    if (target) await this.replacements.recall(filing, target, document.id);
    // Its target has not arrived. It is kept so as to withdraw that when it does, and is no letter to act on.
    if (isWithdrawal(letter)) await this.replacements.recall(filing, document, undefined);
    if (waiting.length > 0) await this.replacements.linkWaiting(filing, document, waiting);
    await this.addenda.link(filing, document, waiting);
    return document.id;
  }
}
