import { Injectable } from '@nestjs/common';
import { OutcomeError } from '@gpdocs/fhir';
import { ByteBudget, type Lease, parseMediaType, tooLarge, unreadable } from '@gpdocs/http';
import {
  IngestionService,
  type Origin,
  type Receipt,
  SubmissionsService,
  type UnroutedReason,
  UnroutedRepository,
} from '@gpdocs/ingestion';
import { isUuid, log, Settings } from '@gpdocs/platform';
import { type MeshEnvelope, MeshError, type MeshMessage } from './client';
import type { Mailbox } from './mailboxes';
import { MeshResponses } from './mesh-responses';
import { heldEnvelope, MeshChannel } from './mesh.channel';
import { MessagesRepository } from './messages.repository';
import { DeliveryAnswers } from './sending/delivery-answers';

/** One death may be chance, and so may two. */
const MOST_INTERRUPTIONS = 3;

const FAULTS = {
  undecodable: 'The message cannot be unzipped: it is cut short, or not compressed as it says.',
  encrypted: 'The message is marked as encrypted, and we hold no key for it. Send it unencrypted: MESH protects it.',
  zipped: 'The message is a zip archive. Send the FHIR message itself, plain or gzipped.',
};

/** The MESH way into the pipeline. */
@Injectable()
export class MeshCollector {
  constructor(
    private readonly messages: MessagesRepository,
    private readonly unrouted: UnroutedRepository,
    private readonly channel: MeshChannel,
    private readonly ingestion: IngestionService,
    private readonly records: SubmissionsService,
    private readonly responses: MeshResponses,
    private readonly answers: DeliveryAnswers,
    private readonly budget: ByteBudget,
    private readonly settings: Settings,
  ) {}

  /** Commits first, and acknowledges after. If it throws, the message stays in the mailbox for the next poll. */
  async collect(mailbox: Mailbox, messageId: string): Promise<void> {
    const key = { mailbox: mailbox.id, messageId };
    if (!(await this.messages.has(key))) {
      const receipt = await this.budget.lease(
        (lease) => this.download(mailbox, messageId, lease),
        `mesh:${mailbox.id}`,
      );
      log.info({ ...key, submissionId: receipt?.submission.id, outcome: receipt?.outcome }, 'MESH message committed');
    }
    await mailbox.mesh.acknowledge(messageId);
  }

  private async download(mailbox: Mailbox, id: string, lease: Lease): Promise<Receipt | undefined> {
    let taken = 0;
    const reserve = (size: number): void => {
      if (size > taken) lease.takeNow(size - taken);
      taken = Math.max(taken, size);
    };
    const message = await mailbox.mesh.download(id, reserve).catch(async (error: unknown) => {
      // Any other fault may pass, so the message stays in the mailbox.
      if (!(error instanceof MeshError) || error.kind !== 'too-large') throw error;
      return { ...(await mailbox.mesh.head(id)), body: undefined, fault: error.kind };
    });
    if (message.type === 'report') {
      if (!(await this.answers.takeReport(mailbox.id, message))) await this.responses.reported(mailbox.id, message);
      return undefined;
    }
    if (!message.fault) return this.file(mailbox, message);
    const refusal =
      message.fault === 'too-large' ? tooLarge(this.settings.maxBodyBytes) : unreadable(FAULTS[message.fault]);
    return this.ingestion.refuse({ ...this.originOf(mailbox, message), body: message.body }, refusal);
  }

  private async file(mailbox: Mailbox, message: MeshMessage): Promise<Receipt | undefined> {
    const body = { body: message.body, charset: parseMediaType(message.contentType).parameters.get('charset') };
    const origin = (held?: UnroutedReason): Origin & typeof body => ({
      ...this.originOf(mailbox, message, held),
      ...body,
    });
    const key = { mailbox: mailbox.id, messageId: message.id };
    const { workflowId = '' } = message;
    const interruptions = await this.messages.beginFiling(key);
    try {
      // Holding parses nothing.
      if (interruptions >= MOST_INTERRUPTIONS) return await this.records.hold(origin('interrupted'));
      if (await this.answers.takeResponse(mailbox.id, message, body)) return undefined;
      const routing = await this.channel.route(mailbox.id, workflowId, body);
      return await (routing.practice
        ? this.ingestion.submit({ ...origin(), practice: routing.practice })
        : this.records.hold(origin(routing.reason), routing.envelope));
    } catch (error) {
      if (error instanceof OutcomeError) throw error;
      // Unlike an outage, this would come again at every poll until the message expired.
      log.error({ error }, 'MESH message could not be filed');
      // The fault may lie in the parsing.
      const envelope = await heldEnvelope(workflowId, body).catch(() => undefined);
      return await this.records.hold(origin('failed'), envelope);
    } finally {
      await this.messages.endFiling(key);
    }
  }

  private originOf(mailbox: Mailbox, message: MeshEnvelope, held?: UnroutedReason): Origin {
    const { id, from, workflowId = '' } = message;
    // Any other text of the sender's could name the patient.
    const localId = isUuid(message.localId ?? '') ? message.localId : undefined;
    const to = from?.toUpperCase();
    return {
      channel: this.channel,
      actor: { client: `mesh:${to ?? ''}` },
      standard: this.channel.standardOf(workflowId),
      workflowId,
      replyTo: to
        ? { via: 'mesh', mailbox: mailbox.id, to, ods: mailbox.practices[0] ?? '', messageId: id, localId }
        : undefined,
      onRecord: (tx, submission) => this.unrouted.save(tx, { mailbox: mailbox.id, messageId: id }, submission, held),
    };
  }
}
