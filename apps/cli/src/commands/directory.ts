import { COMMAND_LINE } from '@gpdocs/audit';
import { type Route, routeWarnings } from '@gpdocs/classification';
import {
  DirectoryModule,
  type Practice,
  Practices,
  publicPractice,
  publicSender,
  Registrations,
  type Sender,
  Senders,
} from '@gpdocs/directory';
import { MeshRulesModule } from '@gpdocs/mesh';
import { printAll, setUp, summary } from '../set-up';
import { WrongCall } from '../wrong-call';

interface CommonOptions {
  name?: string;
  active?: boolean;
  inactive?: boolean;
  tokenUrl?: string;
  clientId?: string;
}

/** False is the flag's `--no-` form, which removes the setting. */
export interface PracticeOptions extends CommonOptions {
  successor?: string | false;
  route?: string[] | false;
  forward?: string | false;
  meshFrom?: string;
  meshTo?: string;
  mesh?: boolean;
}

export interface SenderOptions extends CommonOptions {
  responses?: string | false;
}

export async function addPractice(ods: string, options: PracticeOptions): Promise<void> {
  const { successor, route, meshFrom: from, meshTo: to } = options;
  const mesh = (from ?? to) ? { from, to } : undefined;
  if (mesh && options.mesh === false) throw new WrongCall('Give --no-mesh or a mailbox, and not both.');
  const change = {
    ...common(options),
    successor: successor === false ? null : successor,
    routes: route === false ? [] : route?.map(toRoute),
    forward: endpoint(options.forward, options),
    mesh: options.mesh === false ? null : mesh,
  };
  const rules = mesh ? [MeshRulesModule] : [];
  return setUp([DirectoryModule, ...rules], async (app) => {
    const [registrations, had] = [app.get(Registrations), await app.get(Practices).find(ods)];
    if (!had && !options.name) throw new WrongCall(`${ods} is not registered yet, so it needs --name.`);
    const practice = await (had
      ? registrations.changePractice(COMMAND_LINE, had, change)
      : registrations.putPractice(COMMAND_LINE, ods, change));
    for (const warning of routeWarnings(practice.routes)) process.stderr.write(`gpdocs: ${warning}\n`);
    process.stdout.write(`${had ? 'Changed' : 'Added'}. ${describePractice(practice)}\n`);
  });
}

export function listPractices({ json }: { json?: boolean }): Promise<void> {
  return setUp([DirectoryModule], (app) =>
    printAll<Practice>(
      (last, limit) => app.get(Practices).list(last?.ods ?? '', limit),
      (practice) => (json ? JSON.stringify(publicPractice(practice)) : describePractice(practice)),
      json ? undefined : 'There are no practices.',
    ),
  );
}

export function addSender(client: string, options: SenderOptions): Promise<void> {
  const change = { ...common(options), responses: endpoint(options.responses, options) };
  return setUp([DirectoryModule], async (app) => {
    const [registrations, had] = [app.get(Registrations), await app.get(Senders).lookUp(client)];
    const sender = await (had
      ? registrations.changeSender(COMMAND_LINE, had, change)
      : registrations.putSender(COMMAND_LINE, client, { ...change, name: change.name ?? client }));
    process.stdout.write(`${had ? 'Changed' : 'Added'}. ${describeSender(sender)}\n`);
  });
}

export function listSenders({ json }: { json?: boolean }): Promise<void> {
  return setUp([DirectoryModule], (app) =>
    printAll<Sender>(
      (last, limit) => app.get(Senders).list(last?.client ?? '', limit),
      (sender) => (json ? JSON.stringify(publicSender(sender)) : describeSender(sender)),
      json ? undefined : 'There are no registered senders.',
    ),
  );
}

function common({ name, active, inactive }: CommonOptions): Pick<CommonOptions, 'name' | 'active'> {
  if (active && inactive) throw new WrongCall('Give --active or --inactive, and not both.');
  return { name, active: inactive ? false : active };
}

/** The secret is no flag, as other users of the machine could read that. */
function endpoint(url: string | false | undefined, { tokenUrl, clientId }: CommonOptions): object | null | undefined {
  if (url === false) return null;
  if (!tokenUrl && !clientId) return url === undefined ? undefined : { url };
  return { url, oauth: { tokenUrl, clientId, clientSecret: process.env.GPDOCS_ENDPOINT_SECRET } };
}

function toRoute(written: string): Route {
  const [, type, careSetting, queue] = /^([^/=]*)(?:\/([^/=]*))?=(.+)$/.exec(written) ?? [];
  if (!queue) throw new WrongCall('Write a route as TYPE=QUEUE, TYPE/CARE-SETTING=QUEUE or /CARE-SETTING=QUEUE.');
  const code = (text = ''): string | undefined => text.trim() || undefined;
  return { type: code(type), careSetting: code(careSetting), queue: queue.trim() };
}

function describePractice({ ods, name, active, successor, routes, forward, mesh }: Practice): string {
  const written = routes.map(
    ({ type = '', careSetting, queue }) => `${type}${careSetting ? `/${careSetting}` : ''}=${queue}`,
  );
  return summary(ods, name, [
    active ? 'open' : 'closed',
    successor && `successor ${successor}`,
    routes.length > 0 && `routes ${written.join(' ')}`,
    forward && `forwards to ${forward.url}`,
    mesh && `by MESH from ${mesh.from} to ${mesh.to}`,
  ]);
}

function describeSender({ client, name, active, responses, settings }: Sender): string {
  return summary(client, name, [
    active ? 'active' : 'stopped',
    responses && `responses to ${responses.url}`,
    ...Object.keys(settings).map((standard) => `${standard} settings`),
  ]);
}
