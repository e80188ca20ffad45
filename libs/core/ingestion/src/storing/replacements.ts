import { Injectable } from '@nestjs/common';
import {
  type Document,
  documentEvent,
  DocumentsRepository,
  DocumentTokens,
  type Identifier,
  Lifecycle,
} from '@gpdocs/inbox';
import type { Transaction } from '@gpdocs/storage';
import { type ClassifiedLetter, isDraft, isWithdrawal } from '../letter';
import type { Filing } from './filing';
import { canonical, isUnique, sameIdentifier } from './identifiers';
import { aliasToken, localAliasToken } from './to-document';

const MOST_CANDIDATES = 200;

/** Links replacements and withdrawals to their targets, whichever arrives first. */
@Injectable()
export class Replacements {
  constructor(
    private readonly documents: DocumentsRepository,
    private readonly tokens: DocumentTokens,
    private readonly lifecycle: Lifecycle,
  ) {}

  /** The document that a letter replaces, locked. If there is none that it may replace, the findings say why. */
  async findTarget(filing: Filing, letter: ClassifiedLetter, wanted: Identifier): Promise<Document | undefined> {
    const path = letter.relatesToPath;
    const refuse = (fault: string): undefined => void filing.findings.refuse(fault, path, { cause: 'replacement' });
    const named = await this.named(filing, wanted, letter.revises !== undefined);
    const own = named.filter(({ sender }) => sender === filing.actor.client);
    const samePatient = own.filter(({ details }) => details.patientKey === letter.patientKey);

    if (named.length === 0) {
      if (letter.revises && letter.revises !== 'always') return undefined;
      const fault = 'The letter that this one replaces has not arrived. They will be linked if it does.';
      filing.findings.about(letter.path).check('replaces-unknown', fault, path);
      return undefined;
    }
    if (own.length === 0) return refuse('The document to be replaced came from another sender.');
    if (samePatient.length === 0) {
      return refuse('The document to be replaced is about another patient. Withdraw it, and send this one as new.');
    }
    const surest = Math.min(...samePatient.map((document) => rank(document, wanted)));
    const candidates = letter.revises
      ? versionsOf(letter, samePatient)
      : samePatient.filter((document) => rank(document, wanted) === surest);
    if (letter.revises === 'if-draft' && !candidates.some(({ details }) => isDraft(details.fhir))) {
      const isLate = isDraft(letter.stated) && candidates.length > 0;
      return isLate ? refuse('This is a draft of a letter that is finished already. Send a correction.') : undefined;
    }
    const current = candidates.filter(({ replacedBy }) => replacedBy === null);
    const [target, ...others] = current.length === 0 && isWithdrawal(letter) ? candidates : current;
    if (!target) return refuse('That document has already been replaced. Replace its latest version instead.');
    if (others.length > 0) return refuse('More than one document has the identifier of the one to be replaced.');
    return (await this.documents.lock(filing.tx, [target.id]))[0];
  }

  /** Marks a target as replaced by a document, or else as withdrawn. */
  async recall(filing: Filing, target: Document, replacedBy: string | undefined): Promise<void> {
    const { tx, actor, events } = filing;
    const linked = { ...target, replacedBy: replacedBy ?? target.replacedBy };
    // Withdrawn says more than superseded, so it stays.
    if (target.status === 'withdrawn') return this.documents.update(tx, linked);
    const by = { client: actor.client };
    await this.lifecycle.change(tx, linked, { event: replacedBy ? 'superseded' : 'withdrawn', by });
    events.push(documentEvent(replacedBy ? 'supersede' : 'withdraw', actor, target, { replacedBy }));
  }

  /** Links a document that has just arrived to those that were waiting for it, if sender and patient agree. */
  async linkWaiting(filing: Filing, arrived: Document, waitingIds: string[]): Promise<void> {
    const { tx } = filing;
    const ancestors = await this.ancestors(tx, arrived.id);
    for (const waiting of await this.documents.lock(tx, waitingIds)) {
      const { awaits, ...details } = waiting.details;
      // Documents that replace each other in a ring would leave none standing.
      if (!awaits || ancestors.includes(waiting.id) || details.patientKey !== arrived.details.patientKey) continue;
      const [target] = await this.documents.lock(tx, [arrived.id]);
      if (!target || rank(target, awaits.target) === Infinity || (target.replacedBy && !awaits.withdraws)) continue;
      const flags = details.flags.filter(({ code }) => code !== 'replaces-unknown');
      const updatedAt = new Date();
      await this.documents.update(tx, {
        ...waiting,
        replaces: target.id,
        updatedAt,
        details: { ...details, flags, linkedAt: updatedAt.toISOString() },
      });
      await this.recall(filing, target, awaits.withdraws ? undefined : waiting.id);
    }
  }

  /** The documents in this inbox that an identifier may mean. */
  async named({ tx, actor, practice }: Filing, wanted: Identifier, ownOnly: boolean): Promise<Document[]> {
    const byId = await this.documents.find(tx, canonical(wanted.value));
    if (byId?.practice === practice.ods && (!ownOnly || byId.sender === actor.client)) return [byId];
    const tokens = [aliasToken(wanted.value), localAliasToken(actor.client, wanted.value)];
    const matches = await this.tokens.find(tx, practice.ods, tokens, MOST_CANDIDATES);
    if (matches.length === 0) return [];
    const documents = await this.documents.findAll(
      tx,
      matches.map(({ id }) => id),
    );
    // Another sender's local id is only by chance the same.
    const isShared = ({ details }: Document): boolean =>
      isUnique(wanted.value) ||
      details.identifiers.some(
        (one) => isUnique(one.system ?? '') && one.system === wanted.system && sameIdentifier(one, wanted),
      );
    return documents.filter(
      (one) => rank(one, wanted) < Infinity && (one.sender === actor.client || (!ownOnly && isShared(one))),
    );
  }

  private async ancestors(tx: Transaction, id: string): Promise<string[]> {
    const rows = await tx.rows<{ id: string }>(
      `WITH RECURSIVE chain AS (
         SELECT id, replaces FROM document WHERE id = $1
         UNION SELECT document.id, document.replaces FROM document JOIN chain ON document.id = chain.replaces
       ) SELECT id FROM chain`,
      [id],
    );
    return rows.map((row) => row.id);
  }
}

/** The latest version. Where several letters share the identifier, the letter's other identifiers may tell them apart. */
function versionsOf({ identifiers }: ClassifiedLetter, documents: Document[]): Document[] {
  const current = documents.filter(({ replacedBy }) => replacedBy === null);
  const same = current.filter((document) => identifiers.every((one) => rank(document, one) < Infinity));
  return [same, current].find((found) => found.length > 0) ?? documents.slice(-1);
}

/** How surely an identifier names a document: lower is surer, and Infinity is not at all. */
export function rank({ id, details }: Document, wanted: Identifier): number {
  // An identifier in a system never means the id of a resource or a message that happens to have its value.
  const isMeant = (alias: Identifier): boolean =>
    !wanted.system ||
    isUnique(wanted.value) ||
    details.identifiers.some(({ system, value }) => system === alias.system && value === alias.value);
  const index = [{ value: id }, ...details.aliases].findIndex(
    (alias) => sameIdentifier(alias, wanted) && isMeant(alias),
  );
  return index < 0 ? Infinity : index;
}
