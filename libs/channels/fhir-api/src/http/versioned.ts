import type { FastifyReply } from 'fastify';
import { child, type Issue, operationOutcome, type Resource, text } from '@gpdocs/fhir';
import { header, sendResource } from '@gpdocs/http';
import { preferredReturn, type Return } from './prefer';

export function versionId(resource: Resource): string {
  return text(child(resource, 'meta'), 'versionId') ?? '1';
}

export function etag(version: string): string {
  return `W/"${version}"`;
}

export function setVersionHeaders(reply: FastifyReply, resource: Resource): void {
  const lastUpdated = text(child(resource, 'meta'), 'lastUpdated');
  void reply.header('etag', etag(versionId(resource)));
  if (lastUpdated) void reply.header('last-modified', new Date(lastUpdated).toUTCString());
}

export function sendRead(reply: FastifyReply, resource: Resource): void {
  setVersionHeaders(reply, resource);
  const known = (header(reply.request, 'if-none-match') ?? '').split(',').map((tag) => tag.trim().replace(/^W\//, ''));
  if (known.includes(`"${versionId(resource)}"`) || known.includes('*')) void reply.status(304).send();
  else sendResource(reply, 200, resource);
}

export interface Created {
  base: string;
  resource: Resource;
  isNew: boolean;
  issues: Issue[];
  /** The resource is only a type and an id, so it cannot be given. */
  isGone?: boolean;
}

/** `usual` is what is given to a sender that states no preference. */
export function sendCreated(reply: FastifyReply, created: Created, usual: Return): void {
  const { base, resource, isNew, issues, isGone } = created;
  const status = isNew ? 201 : 200;
  setVersionHeaders(reply, resource);
  void reply.header(
    'location',
    `${base}/${resource.resourceType}/${text(resource, 'id')}/_history/${versionId(resource)}`,
  );
  const wanted = preferredReturn(reply.request, usual);
  if (wanted === 'minimal') void reply.status(status).send();
  else sendResource(reply, status, wanted === 'representation' && !isGone ? resource : storedOutcome(issues));
}

export function storedOutcome(issues: Issue[]): Resource {
  return operationOutcome([{ severity: 'information', code: 'informational', text: 'Stored.' }, ...issues]);
}
