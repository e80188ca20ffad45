import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import { observe, OperationalError, Settings } from '@gpdocs/platform';
import { loadMeshConfig, MeshClient, type MeshMailbox } from './client';

export interface Mailbox {
  id: string;
  /** The codes of the practices that it serves, in upper case. */
  practices: string[];
  pollSeconds: number;
  mesh: MeshMailbox;
}

/** Our mailboxes. There are none without GPDOCS_MESH_CONFIG. */
@Injectable()
export class Mailboxes implements OnApplicationShutdown {
  readonly all: Mailbox[] = [];
  readonly url?: string;
  private readonly client?: MeshClient;

  constructor(settings: Settings) {
    const config = loadMeshConfig(settings);
    if (!config) return;
    this.url = config.url;
    const timeoutMs = Math.ceil(settings.env.GPDOCS_CALL_TIMEOUT_SECONDS * 1000);
    const client = (this.client = new MeshClient(config, { maxMessageBytes: settings.maxBodyBytes, timeoutMs }));
    const expiry = client.certificateExpiry?.getTime();
    if (expiry !== undefined) {
      const meaning = 'When our MESH client certificate expires.';
      observe('gpdocs_mesh_certificate_expiry_timestamp_seconds', meaning, (gauge) => gauge.observe(expiry / 1000));
    }
    this.all = config.mailboxes.map((mailbox) => ({
      id: mailbox.id,
      practices: [...new Set(mailbox.practices.map((ods) => ods.toUpperCase()))],
      pollSeconds: config.pollSeconds,
      mesh: client.mailbox(mailbox),
    }));
  }

  find(id: string): Mailbox | undefined {
    return this.all.find((mailbox) => mailbox.id === id);
  }

  get(id: string): Mailbox {
    const mailbox = this.find(id);
    if (!mailbox) throw new OperationalError(`The mailbox ${id} is not in this replica's GPDOCS_MESH_CONFIG.`);
    return mailbox;
  }

  async onApplicationShutdown(): Promise<void> {
    await this.client?.close();
  }
}
