import { count, type Tally } from './replicas';

const EXAMPLES = 5;

export interface Entry {
  /** The SHA-256 of its attachment, which no other letter has. */
  file: string;
  /** The SHA-256 of the bytes that were sent. */
  original: string;
  wayIn: string;
  wayOut: string;
  ods: string;
  messageId: string;
  nhsNumber: string;
  acknowledged?: boolean;
  /** The document that the practice found in its feed. */
  documentId?: string;
  readBack?: boolean;
  /** The practice's system on MESH took it, and never answered. */
  ignored?: boolean;
}

/** The run's own record of each letter, and of all that went wrong. A problem does not end the run. */
export class Books {
  readonly letters = new Map<string, Entry>();
  readonly problems: Record<string, { times: number; examples: string[] }> = {};
  /** Things that are allowed, but worth knowing. */
  readonly events: Tally = {};
  acknowledged = 0;
  readBack = 0;
  /** Set when the run ends, so that every client gives up. */
  closed = false;

  note(event: string, more = 1) {
    count(this.events, event, more);
  }

  problem(kind: string, example: unknown) {
    const found = (this.problems[kind] ??= { times: 0, examples: [] });
    const text = example instanceof Error ? example.stack : JSON.stringify(example);
    if (found.times++ < EXAMPLES) found.examples.push(text?.slice(0, 1500));
  }
}
