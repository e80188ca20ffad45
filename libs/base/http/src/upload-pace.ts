import type { IncomingMessage } from 'node:http';
import { errorIssue, OutcomeError } from '@gpdocs/fhir';
import type { Settings } from '@gpdocs/platform';

/** A request emits this, with the error to answer with, when its body falls too far behind. */
export const TOO_SLOW = Symbol('too slow');

/**
 * A body holds memory from the byte budget while it arrives, so it must keep a pace that would bring all of it within
 * GPDOCS_UPLOAD_SECONDS. It may fall behind by the client timeout, and cannot save up more by starting fast.
 */
export class UploadPace {
  private slackMs: number;
  private received = 0;

  constructor(
    private readonly request: IncomingMessage,
    private readonly settings: Settings,
  ) {
    this.slackMs = settings.clientTimeoutMs;
  }

  get isDone(): boolean {
    return this.request.complete;
  }

  advance(elapsedMs: number, bytes: number): void {
    const { request, settings } = this;
    this.received += bytes;
    // Until we read it, as while it waits for room in the budget, the delay is ours.
    if (this.isDone || !request.readableFlowing) return;
    const size = Number(request.headers['content-length'] ?? this.received);
    const earnedMs = (bytes / Math.max(size, 1)) * settings.env.GPDOCS_UPLOAD_SECONDS * 1000;
    this.slackMs = Math.min(this.slackMs + earnedMs - elapsedMs, settings.clientTimeoutMs);
    if (this.slackMs > 0) return;
    this.slackMs = settings.clientTimeoutMs;
    // With no listener, the request has had its answer and the rest of its body is being thrown away.
    if (!request.emit(TOO_SLOW, this.fault())) request.socket.destroy();
  }

  private fault(): OutcomeError {
    const text = `The body stalled, or came too slowly to arrive within ${this.settings.env.GPDOCS_UPLOAD_SECONDS} seconds. Send it again.`;
    return new OutcomeError(408, [errorIssue('timeout', 'BAD_REQUEST', text, 'http.body')], { connection: 'close' });
  }
}
