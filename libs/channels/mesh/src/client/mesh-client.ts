import { MeshMailbox } from './mesh-mailbox';
import { type Credentials } from './token';
import { type MeshClientOptions, type MeshConnection, Transport } from './transport';

/** The connections to one MESH service, which all its mailboxes share. */
export class MeshClient {
  private readonly transport: Transport;

  constructor(connection: MeshConnection, options: Partial<MeshClientOptions> = {}) {
    this.transport = new Transport(connection, options);
  }

  /** When our client certificate expires, if we have one. */
  get certificateExpiry(): Date | undefined {
    return this.transport.validity?.to;
  }

  /** Keep the result: it remembers its last handshake. */
  mailbox({ id, password }: Credentials): MeshMailbox {
    return new MeshMailbox(this.transport, { id: id.toUpperCase(), password });
  }

  /** Calls under way end at once, with a passing error. */
  close(): Promise<void> {
    return this.transport.close();
  }
}
