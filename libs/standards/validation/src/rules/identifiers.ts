import type { Node } from '../node';
import { isAbsolute } from '../resolver';
import type { Run } from '../run';

export function checkIdentifier(identifier: Node, { report, untidy }: Run): void {
  const [system, value] = [identifier.child('system'), identifier.child('value')];
  if (typeof system?.value !== 'string' || system.value === '') return;
  if (!isAbsolute(system.value)) report.error(system, 'value', 'Give the system as an absolute URI.');
  if (system.value === 'urn:ietf:rfc:3986' && typeof value?.value === 'string' && !isAbsolute(value.value)) {
    report.raise(
      untidy,
      value,
      'value',
      'Give a full URI, such as urn:uuid:…, as the system urn:ietf:rfc:3986 requires.',
    );
  }
}
