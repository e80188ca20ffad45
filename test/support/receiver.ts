import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';

const CLIENT = { clientId: 'gpdocs at the surgery', clientSecret: 'se:cr+et' };

/** Someone else's FHIR endpoint and its OAuth2 token endpoint, on loopback. */
export async function startReceiver(issue: () => string | Promise<string> = randomUUID) {
  const tokens = new Set();
  const server = createServer(async (request, response) => {
    const { url, headers } = request;
    const body = await buffer(request);
    const [, credential = ''] = headers.authorization?.split(' ') ?? [];
    if (url === '/token') {
      const { grant_type, ...form } = Object.fromEntries(new URLSearchParams(body.toString()));
      const basic = atob(credential).split(':').map(decodeURIComponent);
      const [clientId, clientSecret] = receiver.wantsForm ? [form.client_id, form.client_secret] : basic;
      const known = clientId === CLIENT.clientId && clientSecret === CLIENT.clientSecret;
      const twoWays = credential && form.client_secret;
      if (!known || twoWays || grant_type !== 'client_credentials') return response.writeHead(401).end();
      const token = await issue();
      tokens.add(token);
      receiver.grants.push(form);
      return response.end(JSON.stringify({ access_token: token, token_type: 'Bearer', expires_in: 600 }));
    }
    if (!tokens.has(credential)) return response.writeHead(401).end();
    receiver.requests.push({ url, headers, body });
    receiver.answer(response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const origin = `http://127.0.0.1:${server.address().port}`;
  const receiver = {
    origin,
    endpoint: { url: `${origin}/fhir`, oauth: { tokenUrl: `${origin}/token`, ...CLIENT } },
    /** Those that came with a good token. */
    requests: [],
    /** The tokens that it honours. */
    tokens,
    /** The form of each token request that it granted, without `grant_type`. */
    grants: [],
    /** It takes the client's credentials in the form, and not as Basic. */
    wantsForm: false,
    answer: (response) => response.writeHead(202).end(),
    async stop() {
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
  return receiver;
}
