import { Injectable } from '@nestjs/common';
import type { Actor } from '@gpdocs/audit';
import { badRequest } from '@gpdocs/fhir';
import { checkBody } from '@gpdocs/http';
import { Settings } from '@gpdocs/platform';
import { assertEncrypted, type Endpoint } from './endpoint';
import { givenIn, merge, pick } from './merge';
import { isDirectoryKey, isRegisteredCode, meshRoute, type Practice, Practices } from './practices';
import { PracticeBody, SenderDetails } from './registration.dto';
import { type Sender, senderKey, Senders } from './senders';

/** Registers and changes practices and senders, by the same rules for the API, the pages and the command. */
@Injectable()
export class Registrations {
  constructor(
    private readonly practices: Practices,
    private readonly senders: Senders,
    private readonly settings: Settings,
  ) {}

  /** Replaces any registration that it had. */
  async putPractice(actor: Actor, ods: string, given: object): Promise<Practice> {
    if (isRegisteredCode(ods)) {
      throw badRequest('This code is taken: in an address, it stands for the practice of the patient.', 'http.url');
    }
    const practice = this.toPractice(checkKey(ods, 'code').toUpperCase(), await checkBody(PracticeBody, given));
    await this.practices.register(actor, practice);
    return practice;
  }

  /** Writes only the fields given, so that two operators who change different ones both have their way. */
  async changePractice(actor: Actor, had: Practice, change: object): Promise<Practice> {
    const { ods, name, active, successor, routes, forward, mesh } = had;
    const body = await checkBody(PracticeBody, merge({ name, active, successor, routes, forward, mesh }, change));
    checkChange(change, 'forward', forward, body);
    await this.practices.register(actor, this.toPractice(ods, body), namesIn(change));
    return this.practices.get(ods);
  }

  /** Replaces any registration that it had. */
  async putSender(actor: Actor, client: string, given: object, type = SenderDetails): Promise<Sender> {
    const sender = this.toSender(senderKey(checkKey(client, 'client id')), await checkBody(type, given));
    await this.senders.register(actor, sender);
    return sender;
  }

  /** `type` says which standards' settings may be changed. */
  async changeSender(actor: Actor, had: Sender, change: object, type = SenderDetails): Promise<Sender> {
    const { client, name, active, responses, settings } = had;
    const names = namesIn(change);
    const body = await checkBody(type, merge({ name, active, responses, ...pick(settings, names) }, change));
    checkChange(change, 'responses', responses, body);
    const sender = this.toSender(client, body);
    const kept = Object.entries(settings).filter(([standard]) => !names.includes(standard));
    const columns = names.map((field) => (Object.hasOwn(sender, field) ? field : 'settings'));
    await this.senders.register(
      actor,
      { ...sender, settings: { ...Object.fromEntries(kept), ...sender.settings } },
      columns,
    );
    return this.senders.get(client);
  }

  // In a body, null means the same as leaving a part out.
  private toPractice(ods: string, body: PracticeBody): Practice {
    return {
      ods,
      name: body.name,
      active: body.active ?? true,
      successor: body.successor?.trim().toUpperCase() ?? null,
      routes: (body.routes ?? []).map(({ type, careSetting, queue }) => ({
        type: type ?? undefined,
        careSetting: careSetting ?? undefined,
        queue: queue.trim(),
      })),
      forward: this.toEndpoint(body.forward, 'forward'),
      mesh: body.mesh ? meshRoute(body.mesh) : null,
    };
  }

  private toSender(client: string, { name, active, responses, ...standards }: SenderDetails): Sender {
    const present = <Value>(fields: Record<string, Value>): [string, Value][] =>
      Object.entries(fields).filter(([, value]) => value !== null && value !== undefined);
    const settings = present<Record<string, unknown>>(standards).map(
      ([standard, own]) => [standard, Object.fromEntries(present(own))] as const,
    );
    return {
      client,
      name,
      active: active ?? true,
      responses: this.toEndpoint(responses, 'responses'),
      settings: Object.fromEntries(settings),
    };
  }

  private toEndpoint(endpoint: Endpoint | undefined, field: string): Endpoint | undefined {
    if (!endpoint) return undefined;
    if (!this.settings.allowsPlainHttp) assertEncrypted(endpoint, field);
    const { url, oauth } = endpoint;
    if (!oauth) return { url };
    return { url, oauth: { ...oauth, scope: oauth.scope ?? undefined, audience: oauth.audience ?? undefined } };
  }
}

const namesIn = (change: object): string[] => givenIn(change).map(([name]) => name);

function checkKey(key: string, what: string): string {
  if (isDirectoryKey(key)) return key;
  if (key === '') throw badRequest(`The ${what} must be filled in.`, 'http.url');
  throw badRequest(`The ${what} must be 1 to 255 characters, none of them control characters.`, 'http.url');
}

type Endpoints = Partial<Record<'forward' | 'responses', Endpoint>>;

function checkChange(
  change: Endpoints,
  field: keyof Endpoints,
  had: Endpoint | undefined,
  result: Endpoints & { active?: boolean },
): void {
  if (result.active === undefined) throw badRequest('active must be true or false.', 'active');
  const [before, after] = [had?.oauth, result[field]?.oauth];
  // Or an operator could have a stored secret sent to an address of their own.
  if (before && after && before.tokenUrl !== after.tokenUrl && !change[field]?.oauth?.clientSecret) {
    throw badRequest('clientSecret must be given again when the token address changes.', `${field}.oauth.clientSecret`);
  }
}
