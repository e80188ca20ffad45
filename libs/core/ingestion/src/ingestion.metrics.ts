import { Injectable } from '@nestjs/common';
import { meter, SECONDS } from '@gpdocs/platform';
import type { Channel, Receipt } from './submission';

const OUTCOMES = ['stored', 'repeat', 'refused', 'failed'];

/** No label holds a practice, a sender or anything else that grows with use. */
@Injectable()
export class IngestionMetrics {
  private readonly submissions = meter().createCounter('gpdocs_submissions_total', {
    description:
      'Submissions by what became of them. Failed means a fault of ours, after which the sender tries again.',
  });
  private readonly duration = meter().createHistogram('gpdocs_submission_duration_seconds', {
    description: 'Time from having the whole body to the outcome.',
    advice: SECONDS,
  });

  /** Prometheus sees no increase in a series' first sample, so each channel has its own start at zero. */
  expect(...channels: Channel[]): void {
    for (const { name } of channels)
      for (const outcome of OUTCOMES) this.submissions.add(0, { channel: name, outcome });
  }

  async measure({ name: channel }: Channel, work: () => Promise<Receipt>): Promise<Receipt> {
    const started = performance.now();
    let outcome = 'failed';
    try {
      const receipt = await work();
      outcome = receipt.outcome;
      return receipt;
    } finally {
      this.submissions.add(1, { channel, outcome });
      this.duration.record((performance.now() - started) / 1000, { channel });
    }
  }
}
