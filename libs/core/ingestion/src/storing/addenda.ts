import { Injectable } from '@nestjs/common';
import { type Document, type DocumentDetails, DocumentsRepository } from '@gpdocs/inbox';
import type { Letter } from '../letter';
import type { Filing } from './filing';
import { rank, Replacements } from './replacements';

/** Links an addendum and the letter that it adds to, whichever arrives first. Neither one's status changes. */
@Injectable()
export class Addenda {
  constructor(
    private readonly documents: DocumentsRepository,
    private readonly replacements: Replacements,
  ) {}

  /** The links that a letter's document starts with. A new version takes over those of the one that it replaces. */
  async linksOf(
    filing: Filing,
    letter: Letter,
    replaced: Document | undefined,
  ): Promise<Pick<DocumentDetails, 'appends' | 'addenda'>> {
    const { appends, addenda } = replaced?.details ?? {};
    const target = letter.appends;
    if (!target) return { appends, addenda };

    const named = await this.replacements.named(filing, target, true);
    const parent = named.findLast(({ details }) => details.patientKey === letter.patientKey);
    if (named.length === 0) {
      const text = 'The letter that this one adds to has not arrived. They will be linked if it does.';
      filing.findings.warn(text, letter.relatesToPath);
    } else if (!parent) {
      const text = 'The letter that this one adds to is about another patient. Check the patient, and the id.';
      filing.findings.refuse(text, letter.relatesToPath, { cause: 'replacement' });
    }
    return { appends: { target, id: parent?.id }, addenda };
  }

  /** Tells a new document's parent of it, and links it to those of the waiting documents that add to it. */
  async link({ tx }: Filing, arrived: Document, waitingIds: string[]): Promise<void> {
    const adopt = async (parentId: string, id: string): Promise<void> => {
      for (const parent of await this.documents.lock(tx, [parentId])) {
        const addenda = [...(parent.details.addenda ?? []).filter((one) => one !== arrived.replaces), id];
        await this.documents.update(tx, { ...parent, details: { ...parent.details, addenda } });
      }
    };
    if (arrived.details.appends?.id) await adopt(arrived.details.appends.id, arrived.id);

    for (const waiting of waitingIds.length > 0 ? await this.documents.lock(tx, waitingIds) : []) {
      const { appends, patientKey } = waiting.details;
      if (!appends || appends.id || patientKey !== arrived.details.patientKey) continue;
      if (rank(arrived, appends.target) === Infinity) continue;
      const updatedAt = new Date();
      const linked = { appends: { ...appends, id: arrived.id }, linkedAt: updatedAt.toISOString() };
      await this.documents.update(tx, { ...waiting, updatedAt, details: { ...waiting.details, ...linked } });
      if (!waiting.replacedBy) await adopt(arrived.id, waiting.id);
    }
  }
}
