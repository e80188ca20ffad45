import { v5 } from 'uuid';
import type { FhirPost } from '@gpdocs/delivery';
import { base64Length, child, children, inBase64, type Resource, serialise } from '@gpdocs/fhir';
import type { Attachment, Document } from '@gpdocs/inbox';
import { newId } from '@gpdocs/platform';
import { portableIdentifier, toPortableReference } from '@gpdocs/r4';

type Open = (attachment: Attachment) => Promise<AsyncIterable<Buffer>>;

/** The conditional create that gives another server a document, or word that it has been withdrawn. */
export function forwardRequest(document: Document, withdraws: boolean, base: string, open: Open): FhirPost {
  // It goes as it stood on arrival: whatever replaced it follows, and says so itself.
  const status = withdraws ? 'withdrawn' : 'new';
  const resource = toPortableReference({ ...document, status, replacedBy: null }, base);
  const identifier = portableIdentifier(withdraws ? v5('withdrawal', document.id) : document.id);
  if (withdraws) {
    resource.masterIdentifier = identifier;
    resource.identifier = undefined;
    resource.relatesTo = [{ code: 'replaces', target: { identifier: portableIdentifier(document.id) } }];
  }
  const headers = { 'if-none-exist': `identifier=${identifier.system}|${identifier.value}`, prefer: 'return=minimal' };
  return { path: '/DocumentReference', format: 'json', headers, ...withContent(resource, document, open) };
}

/** The JSON is cut where each attachment belongs, and the base64 streamed between, so no letter is held whole. */
function withContent(resource: Resource, document: Document, open: Open): Pick<FhirPost, 'length' | 'body'> {
  const { attachments } = document.details;
  const gap = newId();
  const content = children(resource, 'content').map((one) => ({
    ...one,
    attachment: { ...child(one, 'attachment'), url: undefined, data: gap },
  }));
  const parts = serialise({ ...resource, content }, 'R4', 'json')
    .split(gap)
    .map((part) => Buffer.from(part));
  const lengths = [...parts.map(({ length }) => length), ...attachments.map(({ size }) => base64Length(size))];
  return {
    length: lengths.reduce((sum, length) => sum + length),
    async *body() {
      for (const [index, part] of parts.entries()) {
        const attachment = attachments[index];
        const bytes = attachment && (await open(attachment));
        yield part;
        if (bytes) yield* inBase64(bytes);
      }
    },
  };
}
