import { memo } from '../memo';
import type { Node } from '../node';
import type { Run } from '../run';

const takenIn = memo((_resource: Node) => new Set<string>());

/** An element's id is unique in its resource, and a contained resource's in its container. */
export function checkIdUnique(id: Node, { report }: Run): void {
  const owner = id.parent;
  if (!owner || typeof id.value !== 'string' || owner.type.name === 'ElementDefinition') return;
  const contained = owner.name === 'contained';
  if (owner.type.kind === 'resource' && !contained) return;
  const taken = takenIn(contained ? owner.rootResource : owner.resource);
  if (taken.has(id.value)) report.error(id, 'duplicate', 'Change this id: the resource already uses it.');
  taken.add(id.value);
}

export function checkContainedHasId(resource: Node, { report }: Run): void {
  if (resource.name !== 'contained' || resource.has('id')) return;
  report.error(resource, 'required', 'Add id: a contained resource requires it.', { member: 'id' });
}
