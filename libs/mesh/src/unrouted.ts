import { Injectable } from '@nestjs/common';
import { type Actor, AuditTrail } from '@gpdocs/audit';
import { workflowOf } from '@gpdocs/classification';
import { type Practice, Practices, unknownPractice } from '@gpdocs/directory';
import { badRequest, conflict, notFound, type OutcomeError } from '@gpdocs/fhir';
import { type StoredSubmission, SubmissionStore } from '@gpdocs/inbox';
import { type Body, Custody, itk3Reader, type Origin, Pipeline } from '@gpdocs/ingestion';
import { refusedByOperator } from '@gpdocs/messaging';
import { isUuid, observe } from '@gpdocs/platform';
import { Database } from '@gpdocs/storage';
import { Mailboxes } from './mailboxes';
import { MessageLog, UNROUTED_REASONS, type UnroutedReason } from './message-log';
import { Router } from './router';
import type { Assignment, Settlement, UnroutedMessage } from './unrouted.dto';

interface Row {
  id: string;
  mailbox: string;
  messageId: string;
  receivedAt: Date;
  submissionId: string | null;
  reason: UnroutedReason;
}

type Held = Row & { submission: StoredSubmission };

const SELECT = `
  SELECT id, mailbox, message_id AS "messageId", received_at AS "receivedAt", submission_id AS "submissionId", reason
  FROM mesh_message WHERE reason IS NOT NULL`;

/** The MESH messages that wait for an operator, whose right to them is already checked. */
@Injectable()
export class Unrouted {
  constructor(
    private readonly database: Database,
    private readonly submissions: SubmissionStore,
    private readonly messages: MessageLog,
    private readonly mailboxes: Mailboxes,
    private readonly router: Router,
    private readonly practices: Practices,
    private readonly custody: Custody,
    private readonly pipeline: Pipeline,
    private readonly audit: AuditTrail,
  ) {
    observe('gpdocs_mesh_unrouted_messages', 'MESH messages that wait for an operator.', async (gauge) =>
      gauge.observe(await this.count()),
    );
  }

  /** Oldest first. `after` is the id of the last on the page before. */
  async list({ after, limit }: { after?: string; limit: number }): Promise<UnroutedMessage[]> {
    const page = `${SELECT} AND ($1::uuid IS NULL OR id > $1) ORDER BY id LIMIT $2`;
    const rows = await this.database.rows<Row>(page, [after, limit]);
    const submissions = await this.submissions.select(this.database, 'WHERE id = ANY($1)', [rows.map(({ id }) => id)]);
    const byId = new Map(submissions.map((submission) => [submission.id, submission]));
    return rows.map((row) => toView(row, byId.get(row.id)));
  }

  async count(): Promise<number> {
    const [row] = await this.database.rows<{ count: string }>(`SELECT count(*) FROM (${SELECT}) waiting`);
    return Number(row?.count);
  }

  /** Files it with the practice given, as if it had just come. */
  async assign(actor: Actor, id: string, assignment: Assignment): Promise<Settlement> {
    const held = await this.held(id);
    const workflowId = assignment.workflowId?.trim() ?? held.submission.details.workflowId ?? '';
    if (workflowOf(workflowId)?.carriesResponses !== false) {
      throw badRequest('Give the workflowId to read it as, such as GPCONNECT_SEND_DOCUMENT.', 'workflowId');
    }
    const practice = await this.practices.get(assignment.practice);
    if (!practice.active) throw unknownPractice();
    return this.custody.withBody(held.submission, (body) => this.file(actor, held, body, practice, workflowId));
  }

  /** Routes it again: say, now that its practice is registered. */
  async replay(actor: Actor, id: string): Promise<Settlement> {
    const held = await this.held(id);
    const { workflowId = '' } = held.submission.details;
    const served = this.mailboxes.find(held.mailbox)?.practices ?? [];
    return this.custody.withBody(held.submission, async (body) => {
      const routing = await this.router.route(served, workflowId, body);
      if (!routing.practice) throw conflict(`It still cannot be routed. ${UNROUTED_REASONS[routing.reason]}`);
      return this.file(actor, held, body, routing.practice, workflowId);
    });
  }

  /** Takes it off the list. One that was held is refused, and its sender told if that can be done. */
  async dismiss(actor: Actor, id: string): Promise<void> {
    const row = await this.find(id);
    const submission = await this.submissions.find(this.database, id);
    if (submission?.status === 'queued') {
      const reader = itk3Reader(submission.details.workflowId ?? '');
      await this.pipeline.refuseHeld(submission, { reader }, dismissal(row.reason));
    }
    await this.database.transaction(async (tx) => {
      await tx.rows('UPDATE mesh_message SET reason = NULL WHERE id = $1', [id]);
      const submissionId = row.submissionId ?? undefined;
      await this.audit.append(tx, { action: 'dismiss-message', actor, submissionId, detail: { ...row } });
    });
  }

  private async file(
    actor: Actor,
    held: Held,
    body: Body,
    practice: Practice,
    workflowId: string,
  ): Promise<Settlement> {
    const { id: submissionId, mailbox, messageId } = held;
    const detail = { workflowId };
    await this.audit.record({ action: 'assign-message', actor, practice: practice.ods, submissionId, detail });
    const onRecord: Origin['onRecord'] = (tx, settled) => this.messages.submitted(tx, { mailbox, messageId }, settled);
    const arrival = { ...body, practice, workflowId, reader: itk3Reader(workflowId), onRecord };
    await this.pipeline.resume(held.submission, arrival);
    // Read back, as another operator may have settled it first.
    return { submissionId, status: (await this.submissions.find(this.database, submissionId))?.status ?? 'refused' };
  }

  private async find(id: string): Promise<Row> {
    const [row] = isUuid(id) ? await this.database.rows<Row>(`${SELECT} AND id = $1`, [id]) : [];
    if (!row) throw notFound('No MESH message with this id is waiting. It may have been dealt with already.');
    return row;
  }

  private async held(id: string): Promise<Held> {
    const row = await this.find(id);
    const submission = await this.submissions.find(this.database, id);
    if (submission?.status !== 'queued') throw conflict('There is nothing here to file. It can only be dismissed.');
    return { ...row, submission };
  }
}

function dismissal(reason: UnroutedReason): OutcomeError {
  if (reason === 'unknown-practice') return notFound('The message is for no practice served here.', 'Bundle');
  return refusedByOperator();
}

function toView(row: Row, submission: StoredSubmission | undefined): UnroutedMessage {
  return {
    ...row,
    receivedAt: row.receivedAt.toISOString(),
    explanation: UNROUTED_REASONS[row.reason],
    held: submission?.status === 'queued',
    sender: submission?.sender ?? null,
    workflowId: submission?.details.workflowId ?? null,
    size: submission?.details.original?.size ?? null,
  };
}
