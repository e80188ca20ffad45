import { Injectable } from '@nestjs/common';
import { type Actor, AuditTrail } from '@gpdocs/audit';
import { Database, Keyring, rewrapNext } from '@gpdocs/storage';

/** The data keys themselves stay the same, so replicas go on working and no letter is rewritten. */
@Injectable()
export class KeyRotation {
  constructor(
    private readonly database: Database,
    private readonly keyring: Keyring,
    private readonly audit: AuditTrail,
  ) {}

  /** Each key commits with its audit record, so a run that is cut short can simply be run again. */
  async rotate(actor: Actor): Promise<{ current: string; rewrapped: number }> {
    let rewrapped = 0;
    while (await this.rewrapOne(actor)) rewrapped++;
    return { current: this.keyring.named.current, rewrapped };
  }

  private rewrapOne(actor: Actor): Promise<boolean> {
    return this.database.transaction(async (tx) => {
      const key = await rewrapNext(tx, this.keyring.named);
      if (key) await this.audit.append(tx, { action: 'rotate-key', actor, detail: { ...key } });
      return key !== undefined;
    });
  }
}
