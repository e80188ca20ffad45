import { once } from 'node:events';
import { connect } from 'node:net';

/** A bare connection to the service, for what no HTTP client would send. */
export async function rawClient(url: string, first = '') {
  const { hostname, port } = new URL(url);
  const socket = connect(Number(port), hostname).on('error', () => undefined);
  await once(socket, 'connect');
  const chunks: Buffer[] = [];
  socket.on('data', (chunk) => chunks.push(chunk)).write(first);
  const closed = new Promise((resolve) => socket.once('close', resolve));
  return {
    socket,
    received: () => Buffer.concat(chunks).toString(),
    /** The last reply, once the service has closed the connection. */
    async reply() {
      await closed;
      const [head, body] = Buffer.concat(chunks).toString().split('\r\n\r\n').slice(-2);
      return { status: Number(head.split(' ')[1]), head, body: body?.startsWith('{') ? JSON.parse(body) : body };
    },
  };
}

export async function head(method: string, path: string, client: { token?: unknown }, ...headers: string[]) {
  const lines = [`${method} ${path} HTTP/1.1`, 'host: gpdocs', `authorization: Bearer ${await client.token}`];
  return [...lines, 'content-type: application/fhir+json', ...headers, '', ''].join('\r\n');
}
