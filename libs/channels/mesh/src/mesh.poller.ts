import { Injectable } from '@nestjs/common';
import { Outbox } from '@gpdocs/delivery';
import { inSpan, log, newId, observe, withCorrelation } from '@gpdocs/platform';
import { Database, entity } from '@gpdocs/storage';
import { emptyMailbox } from './empty-mailbox';
import { type Mailbox, Mailboxes } from './mailboxes';
import { MeshCollector } from './mesh.collector';

const PollEntity = entity<{ id: string; polledAt: Date }>('mesh_mailbox', { id: 'text', polledAt: 'timestamptz' });

/** Empties each mailbox, on one replica at a time. */
@Injectable()
export class MeshPoller {
  constructor(
    private readonly collector: MeshCollector,
    private readonly database: Database,
    { all }: Mailboxes,
    outbox: Outbox,
  ) {
    for (const mailbox of all) {
      const failed = new Set<string>();
      outbox.every(`mesh-poll/${mailbox.id}`, mailbox.pollSeconds, (signal) => this.poll(mailbox, failed, signal));
    }
    const meaning = 'When a poll last left nothing behind in the mailbox; 0 if none has.';
    observe('gpdocs_mesh_last_poll_timestamp_seconds', meaning, async (gauge) => {
      if (all.length === 0) return;
      const polls = await database.use(({ manager }) => manager.find(PollEntity));
      const times = new Map(polls.map(({ id, polledAt }) => [id, polledAt.getTime() / 1000]));
      for (const { id } of all) gauge.observe(times.get(id) ?? 0, { mailbox: id });
    });
  }

  private async poll(mailbox: Mailbox, failed: Set<string>, signal: AbortSignal): Promise<void> {
    await mailbox.mesh
      .handshake()
      .catch((error: unknown) => log.warn({ mailbox: mailbox.id, error }, 'MESH handshake failed'));
    if (!(await emptyMailbox(mailbox.mesh, (id) => this.collect(mailbox, id), failed, signal))) return;
    const poll = { id: mailbox.id, polledAt: () => 'now()' };
    await this.database.use(({ manager }) => manager.upsert(PollEntity, poll, ['id']));
  }

  private collect(mailbox: Mailbox, messageId: string): Promise<boolean> {
    const attributes = { 'gpdocs.mesh.mailbox': mailbox.id, 'messaging.message.id': messageId };
    return withCorrelation({ correlationId: newId() }, async () => {
      try {
        await inSpan('mesh message', () => this.collector.collect(mailbox, messageId), attributes);
        return true;
      } catch (error) {
        log.error({ mailbox: mailbox.id, messageId, error }, 'MESH message left for the next poll');
        return false;
      }
    });
  }
}
