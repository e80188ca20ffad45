import type { Readable } from 'node:stream';
import { Injectable } from '@nestjs/common';
import { AuditTrail } from '@gpdocs/audit';
import { type Attempt, type Completion, EndpointClient, JobKind, Outbox, Undeliverable } from '@gpdocs/delivery';
import { type Practice, Practices } from '@gpdocs/directory';
import { baseUrl } from '@gpdocs/http';
import {
  type Change,
  type Document,
  documentEvent,
  DocumentsRepository,
  type HistoryEntry,
  Lifecycle,
} from '@gpdocs/inbox';
import { Settings } from '@gpdocs/platform';
import { Database, prepared, type Place, SealedObjects, type Transaction } from '@gpdocs/storage';
import { forwardRequest } from './forward-request';

interface Forward {
  practice: string;
  documentId: string;
  withdraws: boolean;
}

const FORWARD = new JobKind<Forward>('forward');
const FORWARDER = { client: 'gpdocs:forwarding' };

const IS_REGISTERED = prepared('SELECT FROM practice WHERE ods = $1 AND forward IS NOT NULL');

/** Pushes a practice's documents to its own system, if it has registered one. */
@Injectable()
export class Forwarder {
  constructor(
    private readonly outbox: Outbox,
    private readonly client: EndpointClient,
    private readonly database: Database,
    private readonly documents: DocumentsRepository,
    private readonly objects: SealedObjects,
    private readonly practices: Practices,
    private readonly lifecycle: Lifecycle,
    private readonly audit: AuditTrail,
    private readonly settings: Settings,
  ) {
    lifecycle.listen((...change) => this.changed(...change));
    outbox.handle(FORWARD, {
      calls: async ({ practice }) => (await this.practices.find(practice))?.forward,
      run: (forward, attempt) => this.forward(forward, attempt),
      failed: async (tx, forward, note) => void (await this.note(tx, forward, { event: 'forward-failed', note })),
      discarded: (tx, forward) => this.passOver(tx, forward),
    });
  }

  private async changed(tx: Transaction, document: Document, { event }: HistoryEntry, known?: Practice): Promise<void> {
    // A withdrawal that waits for its target is no letter.
    if ((event !== 'received' && event !== 'withdrawn') || document.details.awaits?.withdraws) return;
    await this.enqueue(tx, document, event === 'withdrawn', known);
  }

  private async enqueue(tx: Transaction, document: Document, withdraws: boolean, known?: Practice): Promise<void> {
    const { id, practice, submissionId } = document;
    const registered = known ? known.forward : (await tx.rows(IS_REGISTERED, [practice]))[0];
    if (!registered) return;
    const line = `forward/${await this.firstVersion(tx, document)}`;
    const forward = { practice, documentId: id, withdraws };
    await this.outbox.enqueue(tx, FORWARD, forward, { submissionId, endpoint: `practice:${practice}`, line });
  }

  /** A letter's versions share a line, so that none overtakes the one that it replaces. */
  private async firstVersion(tx: Transaction, document: Document): Promise<string> {
    const earlier = await this.earlierVersion(tx, document);
    return earlier ? this.firstVersion(tx, earlier) : document.id;
  }

  /** What it replaced on arrival. A target that came later is never sent, and has a line of its own. */
  private async earlierVersion(tx: Transaction, document: Document): Promise<Document | undefined> {
    return document.replaces && replacedOnArrival(document) ? this.documents.find(tx, document.replaces) : undefined;
  }

  /** It was withdrawn, or came after its own replacement. The other system would take it for the current letter. */
  private async isOvertaken({ status, replacedBy }: Document): Promise<boolean> {
    if (status === 'withdrawn') return true;
    if (replacedBy === null) return false;
    const replacement = await this.documents.find(this.database, replacedBy);
    return !replacement || !replacedOnArrival(replacement);
  }

  /** A letter that is not sent cannot end the one that it replaces, so that is withdrawn there instead. */
  private async passOver(tx: Transaction, { documentId, withdraws }: Forward): Promise<void> {
    const document = withdraws ? undefined : await this.documents.find(tx, documentId);
    const earlier = document && (await this.earlierVersion(tx, document));
    if (earlier?.status === 'superseded') await this.enqueue(tx, earlier, true);
  }

  private async forward(forward: Forward, attempt: Attempt): Promise<Completion | void> {
    const document = await this.documents.find(this.database, forward.documentId);
    if (!document) return;
    if (!forward.withdraws && (await this.isOvertaken(document))) return (tx) => this.passOver(tx, forward);
    const endpoint = (await this.practices.get(document.practice)).forward;
    if (!endpoint) throw new Undeliverable('The practice no longer has a registered endpoint for forwarding.');

    await this.audit.record(documentEvent('forward', FORWARDER, document, { url: endpoint.url, ...forward }));
    const opened: Readable[] = [];
    const open = async (place: Place): Promise<Readable> => {
      const stream = await this.objects.read(place);
      opened.push(stream);
      return stream;
    };
    const base = baseUrl(this.settings.publicUrl, document.practice);
    try {
      await this.client.post(endpoint, forwardRequest(document, forward.withdraws, base, open), attempt);
    } finally {
      for (const stream of opened) stream.destroy();
    }
    return async (tx) => {
      const note = forward.withdraws ? withdrawalNote(document) : undefined;
      const current = await this.note(tx, forward, { event: 'forwarded', note });
      if (current?.status === 'new') await this.lifecycle.change(tx, current, { event: 'collected', by: FORWARDER });
    };
  }

  private async note(tx: Transaction, { documentId }: Forward, change: Change): Promise<Document | undefined> {
    const [document] = await this.documents.lock(tx, [documentId]);
    return document && this.lifecycle.change(tx, document, change);
  }
}

/** Ids cannot tell, as they are made before the commit. A replacement that came first is linked afterwards. */
function replacedOnArrival({ details }: Document): boolean {
  return details.linkedAt === undefined;
}

function withdrawalNote({ status }: Document): string {
  return status === 'withdrawn'
    ? 'The withdrawal was sent.'
    : 'It was sent as withdrawn, as its replacement was not sent.';
}
