import { Module } from '@nestjs/common';
import { SCHEDULER } from '@gpdocs/audit';
import { DeliveryModule, Outbox } from '@gpdocs/delivery';
import { log, observe } from '@gpdocs/platform';
import { PurgedObjects } from './purged-objects';
import { Retention } from './retention';
import { SubmissionPurger } from './submission-purger';
import { Sweep } from './sweep';
import { UploadPurger } from './upload-purger';

const EVERY_SECONDS = 3600;

/** For `gpdocs purge`, which must start no workers. */
@Module({ providers: [PurgedObjects, Retention, SubmissionPurger, Sweep, UploadPurger], exports: [Retention] })
export class PurgeModule {}

@Module({ imports: [DeliveryModule, PurgeModule] })
export class RetentionModule {
  constructor(outbox: Outbox, retention: Retention) {
    outbox.every('retention', EVERY_SECONDS, async (stop) => {
      const report = await retention.purge(SCHEDULER, stop);
      log[report.audit.faults.length > 0 ? 'error' : 'info'](report, 'retention has run');
    });
    observe('gpdocs_last_purge_timestamp_seconds', 'When a purge last finished with no fault.', async (gauge) =>
      gauge.observe(Number((await retention.lastFinished()) ?? 0) / 1000),
    );
  }
}
