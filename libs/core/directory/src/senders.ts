import { Injectable } from '@nestjs/common';
import DataLoader from 'dataloader';
import { MoreThan } from 'typeorm';
import { type Actor, AuditTrail } from '@gpdocs/audit';
import { notFound } from '@gpdocs/fhir';
import { Database, entity, prepared, selectFrom, Vault } from '@gpdocs/storage';
import { type Endpoint, type PublicEndpoint, withoutSecret } from './endpoint';
import { pick } from './merge';
import { isDirectoryKey } from './practices';

export interface Sender {
  client: string;
  name: string;
  /** A stopped sender's submissions are refused. It can still follow and withdraw those that it has made. */
  active: boolean;
  /** Where responses to its asynchronous messages go. */
  responses?: Endpoint;
  /** How it writes each standard, under the standard's name. Only that standard knows what they mean. */
  settings: Record<string, object>;
}

export function publicSender({
  settings,
  ...sender
}: Sender): Omit<Sender, 'responses' | 'settings'> & { responses: PublicEndpoint | null } {
  return { ...sender, ...settings, responses: withoutSecret(sender.responses) };
}

/** A mailbox's messages come under its id in upper case, however an operator writes it. */
export function senderKey(client: string): string {
  return client.replace(/^mesh:(.*)/i, (_, mailbox: string) => `mesh:${mailbox.toUpperCase()}`);
}

/** The endpoint is sealed, as it holds a client secret. */
type SenderRow = Omit<Sender, 'responses'> & { responses: Buffer | null };

const SenderEntity = entity<SenderRow>('sender', {
  client: 'text',
  name: 'text',
  active: 'boolean',
  responses: 'bytea',
  settings: 'jsonb',
});

const FIND = prepared(`${selectFrom(SenderEntity)} WHERE client = ANY($1)`);

@Injectable()
export class Senders {
  /** Lookups made in one turn of the event loop share a query. */
  private readonly rows = new DataLoader(
    async (clients: readonly string[]) => {
      const rows = await this.database.rows<SenderRow>(FIND, [clients]);
      return clients.map((client) => rows.find((row) => row.client === client));
    },
    { cache: false, batchScheduleFn: (dispatch) => setImmediate(dispatch) },
  );

  constructor(
    private readonly database: Database,
    private readonly vault: Vault,
    private readonly audit: AuditTrail,
  ) {}

  async find(client: string): Promise<Sender | undefined> {
    const row = await this.rowOf(client);
    return row && this.fromRow(row);
  }

  /** By an id as an operator wrote it. */
  async lookUp(written: string): Promise<Sender | undefined> {
    return (await this.find(senderKey(written))) ?? this.find(written);
  }

  async get(written: string): Promise<Sender> {
    const sender = await this.lookUp(written);
    if (!sender) throw notFound('No sender is registered under this client id. Register it first.');
    return sender;
  }

  /** One that is not registered may send. */
  async isStopped(client: string): Promise<boolean> {
    return (await this.rowOf(client))?.active === false;
  }

  /** In the order of their client ids. */
  async list(after: string, limit: number): Promise<Sender[]> {
    const page = { where: { client: MoreThan(after) }, order: { client: 'ASC' }, take: limit } as const;
    const rows = await this.database.use(({ manager }) => manager.find(SenderEntity, page));
    return Promise.all(rows.map((row) => this.fromRow(row)));
  }

  /** With `only`, the sender is registered already, and just those fields are written. */
  async register(actor: Actor, sender: Sender, only?: string[]): Promise<void> {
    if (only?.length === 0) return;
    const { client, responses } = sender;
    const row = { ...sender, responses: responses ? this.vault.seal(`sender/${client}`, responses) : null };
    const detail = { ...sender, responses: withoutSecret(responses), changed: only };
    await this.database.transaction(async (tx) => {
      if (only) await tx.manager.update(SenderEntity, { client }, pick(row, only));
      else await tx.manager.upsert(SenderEntity, row, ['client']);
      await this.audit.append(tx, { action: 'register-sender', actor, detail });
    });
  }

  private async rowOf(client: string): Promise<SenderRow | undefined> {
    return isDirectoryKey(client) ? this.rows.load(client) : undefined;
  }

  private async fromRow({ responses, ...row }: SenderRow): Promise<Sender> {
    return {
      ...row,
      responses: responses ? await this.vault.open<Endpoint>(`sender/${row.client}`, responses) : undefined,
    };
  }
}
