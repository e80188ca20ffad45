import { COMMAND_LINE } from '@gpdocs/audit';
import { type Grant, Grants, GrantsModule } from '@gpdocs/auth';
import { printAll, setUp, summary } from '../set-up';
import { WrongCall } from '../wrong-call';

export interface GrantOptions {
  scope?: string[];
  ods?: string[];
  sender?: string;
  name?: string;
}

/** Adds to what the subject has already, so that giving a second practice does not take the first away. */
export function addGrant(subject: string, { scope = [], ods = [], sender, name }: GrantOptions): Promise<void> {
  return withGrants(async (grants) => {
    const had = await grants.find(subject);
    if (!had && scope.length + ods.length === 0 && !sender) throw new WrongCall('Give --scope, --ods or --sender.');
    const grant = await grants.put(COMMAND_LINE, {
      subject,
      scopes: [...scope, ...(had?.scopes ?? [])],
      ods: [...ods.flatMap((codes) => codes.split(',')), ...(had?.ods ?? [])],
      sender: sender ?? had?.sender,
      name: name ?? had?.name,
    });
    process.stdout.write(`Granted. ${describe(grant)}\n`);
  });
}

export function listGrants({ json }: { json?: boolean }): Promise<void> {
  return withGrants((grants) =>
    printAll<Grant>(
      (last, limit) => grants.list(last?.subject ?? '', limit),
      (grant) => (json ? JSON.stringify(grant) : describe(grant)),
      json ? undefined : 'There are no grants.',
    ),
  );
}

export function removeGrant(subject: string): Promise<void> {
  return withGrants(async (grants) => {
    await grants.remove(COMMAND_LINE, subject);
    process.stdout.write(`Removed the grant of ${subject}.\n`);
  });
}

function describe({ subject, name, scopes, ods, sender }: Grant): string {
  const parts = [
    scopes.join(' ') || 'no scopes',
    ods.length > 0 && `practices ${ods.join(' ')}`,
    sender && `sender ${sender}`,
  ];
  return summary(subject, name, parts);
}

function withGrants(work: (grants: Grants) => Promise<void>): Promise<void> {
  return setUp([GrantsModule], (app) => work(app.get(Grants)));
}
