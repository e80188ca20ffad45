import { Injectable } from '@nestjs/common';
import { type AuditAction, AuditTrail } from '@gpdocs/audit';
import { documentEvent, isRecalled } from '@gpdocs/inbox';
import type { Body, MessageKey } from '@gpdocs/ingestion';
import { type Answer, readAnswer, takesDocuments } from '@gpdocs/itk3';
import { log } from '@gpdocs/platform';
import { Database, Vault } from '@gpdocs/storage';
import { codeOfReport, type MeshMessage, type MeshReport } from '../client';
import { tryToParse } from '../mesh.channel';
import { MessagesRepository } from '../messages.repository';
import { DECISIONS, isDecision, isResponseCode, meshWords, RECEIVED, REPEATS, responseWords, UNCODED } from './codes';
import { Deliveries, DELIVERER, type Held } from './deliveries';
import { ANY_MAILBOX, DeliveriesRepository, type DeliveryRow } from './deliveries.repository';

const LARGEST_RESPONSE = 1024 * 1024;
const MOST_REMEMBERED = 50;

/** Settles deliveries by what comes back. Responses and reports may come in any order, twice, or late. */
@Injectable()
export class DeliveryAnswers {
  constructor(
    private readonly database: Database,
    private readonly rows: DeliveriesRepository,
    private readonly deliveries: Deliveries,
    private readonly messages: MessagesRepository,
    private readonly vault: Vault,
    private readonly audit: AuditTrail,
  ) {}

  /** False if it is no response to a message of ours from the mailbox that we addressed. */
  async takeResponse(
    mailbox: string,
    { id: messageId, from = '', workflowId }: MeshMessage,
    body: Body,
  ): Promise<boolean> {
    // A response should come on the `_ACK` workflow. On a letter's, only its event is worth a second parsing.
    if (body.body.length > LARGEST_RESPONSE || (takesDocuments(workflowId) && !body.body.includes('ITK008M')))
      return false;
    const resource = await tryToParse(body);
    const answer = resource && readAnswer(resource);
    const row = await this.rows.find(this.database, answer?.answers);
    if (!answer || !row) return false;
    if (!row.addressed.some((one) => one === ANY_MAILBOX || one === from.toUpperCase())) {
      log.warn({ mailbox, messageId, deliveryId: row.id }, 'a response came from a mailbox that we did not address');
      return false;
    }
    return this.take({ mailbox, messageId }, row, 'mesh-response', { from, ...answer }, async (held) => {
      for (const code of answer.codes.length > 0 ? answer.codes : [UNCODED]) await this.settle(held, code, answer);
    });
  }

  /** False if it is about no delivery. */
  async takeReport(mailbox: string, report: MeshReport): Promise<boolean> {
    const { id: messageId, linkedMessageId = '', localId } = report;
    // A report need not give MESH's id, and we never learnt that of a send whose reply was lost.
    const row =
      (await this.rows.findByMeshId(this.database, linkedMessageId)) ?? (await this.rows.find(this.database, localId));
    if (!row) return false;
    return this.take({ mailbox, messageId }, row, 'mesh-report', { ...report }, async (held) => {
      const { state, code: before, meshIds } = held.row;
      // It has been sent again since, or is about to be.
      const isStale = (state === 'queued' ? meshIds : meshIds.slice(0, -1)).includes(linkedMessageId);
      const code = codeOfReport(report);
      if (isStale || state === 'delivered' || (state === 'failed' && (before === code || isResponseCode(before))))
        return;
      await this.deliveries.failAfterSending(
        held,
        code,
        meshWords(code) ?? `MESH could not deliver it (code ${code}).`,
      );
    });
  }

  private take(
    key: MessageKey,
    { id }: DeliveryRow,
    action: AuditAction,
    detail: object,
    work: (held: Held) => Promise<void>,
  ): Promise<boolean> {
    return this.database.transaction(async (tx) => {
      const held = await this.deliveries.hold(tx, id);
      if (held && (await this.messages.record(tx, key, held.document.submissionId))) {
        await work(held);
        await this.audit.append(tx, documentEvent(action, DELIVERER, held.document, { ...detail, ...key }));
      }
      return held !== undefined;
    });
  }

  private async settle(held: Held, code: string, answer: Answer): Promise<void> {
    const { heard, sends, state, code: before } = held.row;
    const mark = `${code}/${this.vault.hash('response', answer.id).toString('base64url')}`;
    if (heard.includes(mark)) return;
    await this.deliveries.update(held, { heard: [...heard.slice(0, MOST_REMEMBERED), mark] });

    const isReceipt = code === RECEIVED || (REPEATS.includes(code) && sends > 1);
    const isRefused = state === 'failed' && isResponseCode(before);
    if (isDecision(before)) {
      if (isReceipt || code === before) return;
      const note = `The practice's system has since answered with code ${code}. Its first answer stands.`;
      return this.deliveries.tell(held, { event: 'delivery-noted', note });
    }
    // A receipt says nothing against a refusal, which may have been written after it.
    if (isDecision(code) || (isReceipt && !isRefused && state !== 'delivered'))
      return this.delivered(held, code, answer);
    if (isReceipt || (isRefused && code === before)) return;
    await this.deliveries.failAfterSending(held, code, responseWords(code), answer.diagnostics);
  }

  private async delivered(held: Held, code: string, { ods }: Answer): Promise<void> {
    const { deliveries } = this;
    const isNews = held.row.state !== 'delivered';
    await deliveries.dropDeadLetter(held);
    await deliveries.update(held, { state: 'delivered', code });
    if (isNews) await deliveries.tell(held, { event: 'delivered', note: doubtsAbout(held, code, ods) });
    if (held.row.withdraws || isRecalled(held.document)) return;
    if (held.document.status === 'new') await deliveries.tell(held, { event: 'collected' });
    if (!isDecision(code)) return;
    const decision = DECISIONS[code];
    if (held.document.decidedAt === null) {
      await deliveries.tell(held, decision);
      const action = decision.event === 'accepted' ? 'accept' : 'reject';
      await this.audit.append(held.tx, documentEvent(action, DELIVERER, held.document, { code }));
    } else if (held.document.status !== decision.event) {
      const late = `The practice's system has ${decision.event} it (code ${code}). The earlier decision stands.`;
      await deliveries.tell(held, { event: 'delivery-noted', note: late });
    }
  }
}

/** Why someone should look twice at an answer that counts as a delivery. */
function doubtsAbout({ row, document }: Held, code: string, ods: string | undefined): string | undefined {
  const refusal = row.heard.map((mark) => mark.split('/', 1).join()).find(isRefusal);
  const doubts = [
    // Addressed by patient, a letter goes to the practice where the patient is registered now.
    ods && ods !== document.practice && 'The answer came from another organisation than this practice.',
    REPEATS.includes(code) &&
      refusal &&
      `The practice's system calls it a repeat, but refused it before (code ${refusal}). Ask whether it has the letter.`,
  ];
  return doubts.filter(Boolean).join(' ') || undefined;
}

function isRefusal(code: string): boolean {
  return code !== RECEIVED && !REPEATS.includes(code) && !isDecision(code);
}
