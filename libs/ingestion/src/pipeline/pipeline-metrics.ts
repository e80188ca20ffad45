import { Injectable } from '@nestjs/common';
import { type FhirVersion, isError, type Issue } from '@gpdocs/fhir';
import type { Channel } from '@gpdocs/inbox';
import { meter, SECONDS } from '@gpdocs/platform';

const CHANNELS: Channel[] = ['gp-practice', 'process-message', 'fhir-rest', 'mesh'];
const OUTCOMES = ['stored', 'repeat', 'refused', 'failed'];

/** No label holds a practice, a sender or anything else that grows with use. */
@Injectable()
export class PipelineMetrics {
  private readonly submissions = meter().createCounter('gpdocs_submissions_total', {
    description:
      'Submissions by what became of them. Failed means a fault of ours, after which the sender tries again.',
  });
  private readonly duration = meter().createHistogram('gpdocs_submission_duration_seconds', {
    description: 'Time from having the whole body to the outcome.',
    advice: SECONDS,
  });
  private readonly validations = meter().createCounter('gpdocs_validations_total', {
    description: 'Results of FHIR validation, for submissions that could be parsed.',
  });

  constructor() {
    // Prometheus sees no increase in a series' first sample, so each starts at zero.
    for (const channel of CHANNELS) for (const outcome of OUTCOMES) this.submissions.add(0, { channel, outcome });
  }

  async measure<T extends { outcome: string }>(channel: Channel, work: () => Promise<T>): Promise<T> {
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

  validated(version: FhirVersion, issues: Issue[]): void {
    const warned = issues.some(({ severity }) => severity === 'warning');
    this.validations.add(1, { version, result: issues.some(isError) ? 'invalid' : warned ? 'warnings' : 'valid' });
  }
}
