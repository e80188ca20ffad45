import { Injectable } from '@nestjs/common';
import { Settings } from '@gpdocs/platform';
import type { Caller } from '../caller';
import type { Grant } from './grant';
import { Grants } from './grants';

type Rights = Pick<Caller, 'scopes' | 'practices'>;

/** Works out what a caller may do now: its grants, and under GPDOCS_AUTHORITY=token what the provider said too. */
@Injectable()
export class Authority {
  readonly believesTokens: boolean;

  constructor(
    private readonly grants: Grants,
    { env }: Settings,
  ) {
    this.believesTokens = env.GPDOCS_AUTHORITY === 'token';
  }

  /** A bearer token has its client's grant, and its `sub`'s. A subject whose own grant counts is named in the trail. */
  async ofToken(token: Caller): Promise<Caller> {
    const { client, subject = client } = token;
    const [clients, own] = await Promise.all([
      this.grants.recent(client),
      subject === client ? undefined : this.grants.recent(subject),
    ]);
    return { ...token, ...(own && { person: subject }), ...this.rights(token, [clients, own]) };
  }

  /** Only the person's own grant counts, as everyone signs in through the same client. */
  async ofPerson<Person extends Rights & { person: string; sender?: string }>(signedIn: Person): Promise<Person> {
    const grant = await this.grants.recent(signedIn.person);
    const sender = grant?.sender ?? (this.believesTokens ? signedIn.sender : undefined);
    return { ...signedIn, ...this.rights(signedIn, [grant]), sender };
  }

  private rights(claimed: Rights, grants: (Grant | undefined)[]): Rights {
    const { scopes, practices } = this.believesTokens ? claimed : { scopes: [], practices: [] };
    return {
      scopes: [...new Set([...scopes, ...grants.flatMap((grant) => grant?.scopes ?? [])])],
      practices: [...new Set([...practices, ...grants.flatMap((grant) => grant?.ods ?? [])])],
    };
  }
}
