import { Injectable } from '@nestjs/common';
import { Any, type FindOptionsWhere, LessThan } from 'typeorm';
import { Outbox } from '@gpdocs/delivery';
import { log, observe, Settings } from '@gpdocs/platform';
import { Database } from '@gpdocs/storage';
import { Mailboxes } from '../mailboxes';
import { SILENCE } from './codes';
import { Deliveries, type Held } from './deliveries';
import { DeliveriesRepository, type DeliveryRow } from './deliveries.repository';
import { DAY_MS, workingDaysBefore } from './working-days';

const BATCH = 100;
const SECONDS_BETWEEN = { least: 1, most: 300 };

/** Notices the answers that do not come. */
@Injectable()
export class DeliveryWatch {
  constructor(
    private readonly database: Database,
    private readonly rows: DeliveriesRepository,
    private readonly deliveries: Deliveries,
    private readonly settings: Settings,
    { all }: Mailboxes,
    outbox: Outbox,
  ) {
    const { least, most } = SECONDS_BETWEEN;
    const seconds = Math.max(least, Math.min(most, ...all.map(({ pollSeconds }) => pollSeconds)));
    outbox.every('mesh-silence', seconds, (signal) => this.look(signal));
    observe(
      'gpdocs_mesh_deliveries',
      "Messages to practices' systems that are not delivered yet, by state.",
      async (gauge) => {
        const counts = new Map((await rows.countOpen(database)).map(({ state, count }) => [state, count]));
        for (const state of ['queued', 'sent', 'overdue', 'failed']) gauge.observe(counts.get(state) ?? 0, { state });
      },
    );
  }

  private async look(signal: AbortSignal): Promise<void> {
    const { GPDOCS_MESH_SILENCE_DAYS: days, GPDOCS_MESH_WARN_WORKING_DAYS: workingDays } = this.settings.env;
    const now = new Date();
    const late = {
      state: Any(['queued', 'sent'] as const),
      overdue: false,
      queuedAt: LessThan(workingDaysBefore(now, workingDays)),
    };
    await this.each(late, signal, async (held) => {
      await this.deliveries.update(held, { overdue: true });
      await this.deliveries.tell(held, { event: 'delivery-overdue' });
      const { id: documentId, practice } = held.document;
      log.warn({ practice, documentId }, 'delivery by MESH is overdue');
    });

    const silent = { state: 'sent', changedAt: LessThan(new Date(now.getTime() - days * DAY_MS)) } as const;
    const reason = `MESH took it, but the practice's system has not answered in ${days} ${days === 1 ? 'day' : 'days'}.`;
    await this.each(silent, signal, (held) => this.deliveries.failAfterSending(held, SILENCE, reason));
  }

  /** `work` must leave a row so that it no longer matches. */
  private async each(
    where: FindOptionsWhere<DeliveryRow>,
    signal: AbortSignal,
    work: (held: Held) => Promise<void>,
  ): Promise<void> {
    for (let more = true; more && !signal.aborted;) {
      const found = await this.rows.findBy(this.database, where, BATCH);
      for (const { id } of found) {
        await this.database.transaction(async (tx) => {
          const held = await this.deliveries.hold(tx, id);
          // An answer may have come meanwhile.
          if (held && (await this.rows.findBy(tx, { ...where, id })).length > 0) await work(held);
        });
      }
      more = found.length === BATCH;
    }
  }
}
