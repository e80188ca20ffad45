import type { SentFile } from '@gpdocs/attachments';
import type { Findings } from '@gpdocs/ingestion';
import type { Hl7v2Settings } from '../sender-settings';
import type { Message } from '../syntax/parse-message';

/** What the reading of one message works with. */
export interface Context {
  message: Message;
  settings: Hl7v2Settings;
  findings: Findings;
  /** Every file that has been found, to be scanned. */
  files: SentFile[];
}
