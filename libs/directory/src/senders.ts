import { Injectable } from '@nestjs/common';
import { type Actor, AuditTrail } from '@gpdocs/audit';
import { Database, SenderEntity, Vault } from '@gpdocs/storage';
import { type Endpoint, withoutSecret } from './endpoint';
import { isDirectoryKey } from './practices';

export interface Sender {
  client: string;
  name: string;
  /** Where responses to its asynchronous messages go. */
  responses?: Endpoint;
}

@Injectable()
export class Senders {
  constructor(
    private readonly database: Database,
    private readonly vault: Vault,
    private readonly audit: AuditTrail,
  ) {}

  async find(client: string): Promise<Sender | undefined> {
    if (!isDirectoryKey(client)) return undefined;
    const row = await this.database.use(({ manager }) => manager.findOneBy(SenderEntity, { client }));
    if (!row) return undefined;
    const responses = row.responses ? await this.vault.open<Endpoint>(`sender/${client}`, row.responses) : undefined;
    return { client, name: row.name, responses };
  }

  async register(actor: Actor, sender: Sender): Promise<void> {
    const { client, responses } = sender;
    const row = { ...sender, responses: responses ? this.vault.seal(`sender/${client}`, responses) : null };
    const detail = { ...sender, responses: withoutSecret(responses) };
    await this.database.transaction(async (tx) => {
      await tx.manager.upsert(SenderEntity, row, ['client']);
      await this.audit.append(tx, { action: 'register-sender', actor, detail });
    });
  }
}
