import { Injectable } from '@nestjs/common';
import { AuditTrail } from '@gpdocs/audit';
import { type Completion, JobKind, Outbox } from '@gpdocs/delivery';
import { serialise } from '@gpdocs/fhir';
import type { HistoryEntry, MeshReplyTo, StoredSubmission } from '@gpdocs/inbox';
import { answeredId, type ReplyRoute, type ResponseKind, responseOptions, Responses } from '@gpdocs/ingestion';
import { itk3Answer, type Itk3Answer, itk3Response, takesDocuments } from '@gpdocs/itk3';
import { log } from '@gpdocs/platform';
import { Database, entity, type Transaction, Vault } from '@gpdocs/storage';
import { codeOfReport, type MeshReport } from './client';
import { asJobFault } from './job-fault';
import { Mailboxes } from './mailboxes';
import { MessagesRepository } from './messages.repository';

interface MeshResponse {
  submissionId: string;
  /** Ours. */
  mailbox: string;
  to: string;
  workflowId: string;
  localId: string;
  body: string;
}

const SentEntity = entity<{ messageId: string; submissionId: string; localId: string; response: Buffer }>('mesh_sent', {
  messageId: 'text',
  submissionId: 'uuid',
  localId: 'text',
  response: 'bytea',
});

const MESH_RESPONSE = new JobKind<MeshResponse>('mesh-response');

/** Sends ITK3 responses by MESH, and takes MESH's reports of those that did not arrive. */
@Injectable()
export class MeshResponses implements ReplyRoute {
  constructor(
    private readonly mailboxes: Mailboxes,
    private readonly messages: MessagesRepository,
    private readonly outbox: Outbox,
    private readonly database: Database,
    private readonly vault: Vault,
    private readonly audit: AuditTrail,
    responses: Responses,
  ) {
    responses.addRoute('mesh', this);
    outbox.handle(MESH_RESPONSE, { run: (response) => this.post(response) });
  }

  /** A response travels on the `_ACK` of a workflow that we deal in. */
  carries(_kind: ResponseKind, { details }: StoredSubmission): boolean {
    return takesDocuments(details.workflowId);
  }

  send(tx: Transaction, submission: StoredSubmission, decision?: HistoryEntry): Promise<void> {
    const { id: submissionId, practice, details } = submission;
    const replyTo = details.replyTo as MeshReplyTo;
    const { mailbox, to } = replyTo;
    const plain = itk3Answer(submission, decision);
    const answer = answeredId(submission) === submissionId ? withMeshIds(plain, replyTo) : plain;
    const response = itk3Response(submission, answer, { ods: practice ?? replyTo.ods, endpoint: mailbox });
    const [workflowId, localId] = [`${details.workflowId?.trim().toUpperCase()}_ACK`, response.id as string];
    const job = { submissionId, mailbox, to, workflowId, localId, body: serialise(response, 'STU3', 'xml') };
    return this.outbox.enqueue(tx, MESH_RESPONSE, job, responseOptions(submissionId, `mesh:${mailbox}`));
  }

  /** The response becomes a dead letter, so that an operator can send it again. */
  async reported(mailbox: string, report: MeshReport): Promise<void> {
    const { id: messageId, linkedMessageId = '' } = report;
    const code = codeOfReport(report);
    await this.database.transaction(async (tx) => {
      const response = await this.sent(tx, linkedMessageId, report.localId);
      if (!(await this.messages.record(tx, { mailbox, messageId }, response?.submissionId))) return;
      if (response) {
        const deadBecause = `MESH took the response, but reports that ${response.to} did not get it (code ${code}).`;
        const options = { ...responseOptions(response.submissionId, `mesh:${mailbox}`), deadBecause };
        await this.outbox.enqueue(tx, MESH_RESPONSE, response, options);
      }
      const detail = { mailbox, ...report };
      await this.audit.append(tx, { action: 'mesh-report', submissionId: response?.submissionId, detail });
    });
    log.error({ mailbox, messageId, linkedMessageId, code }, 'MESH reports a message of ours as undelivered');
  }

  private async post(response: MeshResponse): Promise<Completion> {
    const { mailbox, to, workflowId, localId, body, submissionId } = response;
    // Some senders read a response only under exactly this type.
    const message = { to, workflowId, localId, contentType: 'application/xml', body: Buffer.from(body) };
    const messageId = await this.mailboxes.get(mailbox).mesh.send(message).catch(asJobFault);
    const row = { messageId, submissionId, localId, response: this.vault.seal(context(messageId), response) };
    return async (tx) => void (await tx.manager.upsert(SentEntity, row, ['messageId']));
  }

  /** A report need not give MESH's id, and we never learnt that of a send whose reply was lost. */
  private async sent(tx: Transaction, messageId: string, localId = ''): Promise<MeshResponse | undefined> {
    const row =
      (await tx.manager.findOneBy(SentEntity, { messageId })) ??
      (await tx.manager.findOneBy(SentEntity, { localId: localId.toLowerCase() }));
    return row ? this.vault.open<MeshResponse>(context(row.messageId), row.response) : undefined;
  }
}

/** They are all that the sender of a message with no id can match its response by. */
function withMeshIds(answer: Itk3Answer, { messageId, localId }: MeshReplyTo): Itk3Answer {
  const about = `This answers MESH message ${messageId}${localId ? ` (local id ${localId})` : ''}.`;
  return { ...answer, diagnostics: [about, answer.diagnostics].filter(Boolean).join('\n') };
}

function context(messageId: string): string {
  return `mesh-sent/${messageId}`;
}
