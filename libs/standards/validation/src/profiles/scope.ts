import type { Report } from '../report';
import type { Run } from '../run';

/** One profile being applied. */
export interface Scope {
  run: Run;
  report: Report;
  /** The profile's URL, for messages. */
  source: string;
}
