import type { Reply } from '../../support/client';
import type { Practice } from '../../support/practice';

export const FHIR_JSON = { accept: 'application/fhir+json' };
export const NHS = 'https://fhir.nhs.uk/Id/nhs-number';

/** A practice's FHIR base: its sender writes, and its own system reads. */
export class Base {
  readonly path: string;

  constructor(
    readonly practice: Practice,
    version = 'R4',
  ) {
    this.path = `/fhir/${practice.ods}/${version}`;
  }

  post(path: string, body: unknown, headers = {}, sender = this.practice.sender) {
    return sender.post(`${this.path}/${path}`, body, headers);
  }

  get(path: string, headers = {}) {
    return this.practice.system.get(path.startsWith('http') ? path : `${this.path}/${path}`, headers);
  }

  async read(path: string) {
    const reply = await this.get(path, FHIR_JSON);
    expect(reply.status).toBe(200);
    return reply.body;
  }

  /** Creates a DocumentReference, and gives its id. */
  async create(reference: unknown) {
    const reply = await this.post('DocumentReference', reference);
    expect([reply.status, reply.body.issue]).toEqual([201, undefined]);
    return reply.body.id as string;
  }

  async search(query: string) {
    return idsIn(await this.read(`DocumentReference?${query}`));
  }
}

export function idsIn(searchset): string[] {
  return (searchset.entry ?? []).filter(({ search }) => search.mode === 'match').map(({ resource }) => resource.id);
}

export function linkOf(searchset, wanted: string): string | undefined {
  return searchset.link.find(({ relation }) => relation === wanted)?.url;
}

export function responsesOf(reply: Reply) {
  expect([reply.status, reply.body.issue]).toEqual([200, undefined]);
  return reply.body.entry.map(({ response }) => response);
}

export function unversioned(location: string) {
  return location.replace(/\/_history\/\d+$/, '');
}
