import { Injectable } from '@nestjs/common';
import { type Actor, AuditTrail } from '@gpdocs/audit';
import { type Practice, Practices } from '@gpdocs/directory';
import { badRequest, conflict, notFound, OutcomeError } from '@gpdocs/fhir';
import { type Envelope, type StoredSubmission, SubmissionsRepository } from '@gpdocs/inbox';
import { Database } from '@gpdocs/storage';
import { IngestionService } from '../ingestion.service';
import { Responses } from '../responses';
import type { Body, Standard } from '../standard';
import { type Channel, type Origin, refusedByOperator } from '../submission';
import { SubmissionsService } from '../submissions.service';
import { Assignment, Settlement, UNROUTED_REASONS, UnroutedMessage, type UnroutedReason } from './unrouted.dto';
import { MessageEntity, type MessageKey, type MessageRow, UnroutedRepository } from './unrouted.repository';

export type Routing = { practice: Practice } | { practice?: undefined; reason: UnroutedReason; envelope?: Envelope };

/** What only the channel that collects from mailboxes knows of their messages. */
export interface MailboxChannel extends Channel {
  practicesOf(mailbox: string): string[];
  standardOf(workflowId: string): Standard;
  takesDocuments(workflowId: string): boolean;
  route(mailbox: string, workflowId: string, body: Body): Promise<Routing>;
}

interface Destination {
  practice: Practice;
  workflowId: string;
  confirmed?: boolean;
}

/** The messages that reached no practice, and what an operator, whose right is already checked, decides about them. */
@Injectable()
export class UnroutedService {
  /** The channel sets this as it starts. */
  channel!: MailboxChannel;

  constructor(
    private readonly database: Database,
    private readonly messages: UnroutedRepository,
    private readonly submissions: SubmissionsRepository,
    private readonly records: SubmissionsService,
    private readonly ingestion: IngestionService,
    private readonly practices: Practices,
    private readonly responses: Responses,
    private readonly audit: AuditTrail,
  ) {}

  async list(page: { after?: string; limit: number }): Promise<UnroutedMessage[]> {
    const rows = await this.messages.list(page);
    const submissions = await this.submissions.findAll(
      this.database,
      rows.map(({ id }) => id),
    );
    const byId = new Map(submissions.map((submission) => [submission.id, submission]));
    return rows.map((row) => this.toView(row, byId.get(row.id)));
  }

  /** Files it with the practice given, as if it had just come. */
  async assign(actor: Actor, id: string, assignment: Assignment): Promise<Settlement> {
    const [message, held] = await this.held(id);
    const workflowId = assignment.workflowId?.trim() ?? message.workflowId ?? '';
    if (!this.channel.takesDocuments(workflowId)) {
      throw badRequest('Give the workflowId to read it as, such as GPCONNECT_SEND_DOCUMENT.', 'workflowId');
    }
    const practice = await this.practices.getOpen(assignment.practice);
    const { confirmed } = assignment;
    if (
      !confirmed &&
      ![...message.mailboxPractices, ...message.namedPractices].includes(practice.redirectedFrom ?? practice.ods)
    ) {
      const fault = `${practice.name} (${practice.ods}) is neither served by this mailbox nor named by the letter.`;
      throw conflict(`${fault} Filing cannot be undone. Check the code, and confirm it if it is right.`, 'confirmed');
    }
    const destination = { practice, workflowId, confirmed };
    return this.records.withBody(held, (body) => this.file(actor, message, held, body, destination));
  }

  /** Routes it again: say, now that its practice is registered. */
  async replay(actor: Actor, id: string): Promise<Settlement> {
    const [message, held] = await this.held(id);
    const workflowId = message.workflowId ?? '';
    return this.records.withBody(held, async (body) => {
      const routing = await this.channel.route(message.mailbox, workflowId, body);
      if (!routing.practice) throw conflict(`It still cannot be routed. ${UNROUTED_REASONS[routing.reason]}`);
      return this.file(actor, message, held, body, { practice: routing.practice, workflowId });
    });
  }

  /** Takes it off the list. One that was held is refused, and stays as `unanswered` if its sender is not told. */
  async dismiss(actor: Actor, id: string): Promise<void> {
    const { mailbox, messageId, submissionId, reason } = await this.messages.get(id);
    const submission = await this.submissions.find(this.database, id);
    const isHeld = submission?.status === 'queued';
    if (isHeld)
      await this.ingestion.refuseHeld(submission, this.wayOf(submission.details.workflowId), dismissal(reason));
    await this.database.transaction(async (tx) => {
      // Read back, as another operator may have settled it first.
      const settled = isHeld && (await this.submissions.find(tx, id));
      if (settled) await this.messages.save(tx, { mailbox, messageId }, settled);
      else await tx.manager.update(MessageEntity, { id }, { reason: null });
      const detail = { id, mailbox, messageId, reason };
      await this.audit.append(tx, {
        action: 'dismiss-message',
        actor,
        submissionId: submissionId ?? undefined,
        detail,
      });
    });
  }

  private async file(actor: Actor, key: MessageKey, held: StoredSubmission, body: Body, to: Destination) {
    const { practice, ...detail } = to;
    const { workflowId } = to;
    await this.audit.record({ action: 'assign-message', actor, practice: practice.ods, submissionId: held.id, detail });
    const onRecord: Origin['onRecord'] = (tx, settled) => this.messages.save(tx, key, settled);
    await this.ingestion.resume(held, { ...body, ...this.wayOf(workflowId), practice, workflowId, onRecord });
    // Read back, as another operator may have settled it first.
    const settled = await this.submissions.find(this.database, held.id);
    return { submissionId: held.id, status: settled?.status === 'stored' ? 'stored' : 'refused' } as const;
  }

  private wayOf(workflowId = ''): Pick<Origin, 'channel' | 'standard'> {
    return { channel: this.channel, standard: this.channel.standardOf(workflowId) };
  }

  private async held(id: string): Promise<[UnroutedMessage, StoredSubmission]> {
    const row = await this.messages.get(id);
    const submission = await this.submissions.find(this.database, id);
    if (submission?.status !== 'queued') throw conflict('There is nothing here to file. It can only be dismissed.');
    return [this.toView(row, submission), submission];
  }

  private toView(row: MessageRow, submission: StoredSubmission | undefined): UnroutedMessage {
    const held = submission?.status === 'queued';
    const reason = row.reason as UnroutedReason;
    return {
      ...row,
      reason,
      receivedAt: row.receivedAt.toISOString(),
      explanation: UNROUTED_REASONS[reason],
      held,
      senderWillBeTold: held && this.responses.hearsRefusal(submission),
      mailboxPractices: this.channel.practicesOf(row.mailbox),
      namedPractices: submission?.details.envelope?.recipients ?? [],
      sender: submission?.sender ?? null,
      workflowId: submission?.details.workflowId ?? null,
      size: submission?.details.original?.size ?? null,
    };
  }
}

function dismissal(reason: UnroutedReason | null): OutcomeError {
  if (reason === 'unknown-practice') return notFound('The message is for no practice served here.', 'Bundle');
  return refusedByOperator();
}
