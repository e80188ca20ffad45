import { decodeJwt } from 'jose';
import type { Caller } from './caller';

const TRUST_MS = 5000;
const MOST_TOKENS = 1000;

/** Spares a busy client a signature check on every request. No token is trusted past its expiry. */
export class VerifiedTokens {
  private readonly known = new Map<string, { caller: Caller; until: number }>();

  callerOf(authorization: string): Caller | undefined {
    const entry = this.known.get(authorization);
    return entry && Date.now() < entry.until ? entry.caller : undefined;
  }

  remember(authorization: string, caller: Caller): void {
    if (this.known.size >= MOST_TOKENS) this.known.clear();
    const { exp = 0 } = decodeJwt(authorization.split(/\s+/)[1] ?? '');
    this.known.set(authorization, { caller, until: Math.min(Date.now() + TRUST_MS, exp * 1000) });
  }
}
