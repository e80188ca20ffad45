import { EndpointDown, Undeliverable } from '@gpdocs/delivery';
import { MeshError } from './client';

/** A message that cannot go as things stand, with the code that says why. */
export class NotSendable extends Undeliverable {
  constructor(
    message: string,
    readonly code?: string,
  ) {
    super(message);
  }
}

/** Bad credentials are the mailbox's fault, not the message's, so the breaker deals with them. */
export function asJobFault(error: unknown): never {
  if (!(error instanceof MeshError)) throw error;
  throw error.passing || error.kind === 'forbidden'
    ? new EndpointDown(error.message)
    : new NotSendable(error.message, error.code);
}
