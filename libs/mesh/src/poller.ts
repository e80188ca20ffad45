import { Injectable } from '@nestjs/common';
import { Outbox } from '@gpdocs/delivery';
import { inSpan, log, newId, observe, withCorrelation } from '@gpdocs/platform';
import { Database } from '@gpdocs/storage';
import { Collector } from './collector';
import { Drainer } from './drainer';
import { type Mailbox, Mailboxes } from './mailboxes';

/** Empties each mailbox, on one replica at a time. */
@Injectable()
export class Poller {
  constructor(
    private readonly collector: Collector,
    private readonly database: Database,
    { all }: Mailboxes,
    outbox: Outbox,
  ) {
    for (const mailbox of all) {
      const drainer = new Drainer(mailbox.mesh, (messageId) => this.collect(mailbox, messageId));
      outbox.every(`mesh-poll/${mailbox.id}`, mailbox.pollSeconds, (signal) => this.poll(mailbox, drainer, signal));
    }
    const meaning = 'When a poll last left nothing behind in the mailbox; 0 if none has.';
    observe('gpdocs_mesh_last_poll_timestamp_seconds', meaning, async (gauge) => {
      if (all.length === 0) return;
      const polls = await database.rows<{ id: string; polled_at: Date }>('SELECT * FROM mesh_mailbox');
      const times = new Map(polls.map(({ id, polled_at }) => [id, polled_at.getTime() / 1000]));
      for (const { id } of all) gauge.observe(times.get(id) ?? 0, { mailbox: id });
    });
  }

  private async poll(mailbox: Mailbox, drainer: Drainer, signal: AbortSignal): Promise<void> {
    await mailbox.mesh
      .handshake()
      .catch((error: unknown) => log.warn({ mailbox: mailbox.id, error }, 'MESH handshake failed'));
    if (!(await drainer.drain(signal))) return;
    await this.database.rows(
      'INSERT INTO mesh_mailbox VALUES ($1, now()) ON CONFLICT (id) DO UPDATE SET polled_at = now()',
      [mailbox.id],
    );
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
