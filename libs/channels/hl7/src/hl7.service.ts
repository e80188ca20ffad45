import { Injectable } from '@nestjs/common';
import { Senders } from '@gpdocs/directory';
import type { Hl7v2Settings } from '@gpdocs/hl7v2';
import { type Channel, IngestionMetrics } from '@gpdocs/ingestion';
import { Settings } from '@gpdocs/platform';

export const CHANNELS = { http: { name: 'hl7-http' }, mllp: { name: 'mllp' } } satisfies Record<string, Channel>;

/** What HTTP and MLLP share. */
@Injectable()
export class Hl7Service {
  constructor(
    private readonly senders: Senders,
    private readonly settings: Settings,
    metrics: IngestionMetrics,
  ) {
    metrics.expect(...Object.values(CHANNELS));
  }

  async settingsOf(client: string): Promise<Hl7v2Settings> {
    const own: Hl7v2Settings = (await this.senders.find(client))?.settings.hl7v2 ?? {};
    return { ...own, test: own.test || !this.settings.production };
  }
}
