import { v5 } from 'uuid';
import { type Element, type Resource, serialise } from '@gpdocs/fhir';
import { newId } from '@gpdocs/platform';
import { handlingExtension, SEND_DOCUMENT } from '../handling';
import { NHS } from '../response-codes';
import { documentEntries, linkTo, odsIdentifier, uuidIdentifier } from './document-entries';
import { withdrawalFile } from './narrative';
import type { Outgoing } from './outgoing';

export { titleOf } from './document-entries';
export type { Outgoing };

/**
 * A GP Connect Send Document 2 message in XML, cut where the base64 of each of the document's attachments belongs.
 * A withdrawal carries a notice in their place, and so is one piece.
 */
export function writeSendDocument(outgoing: Outgoing): string[] {
  const { document, messageId, senderReference } = outgoing;
  const gap = newId();
  const files = outgoing.withdraws
    ? [withdrawalFile(outgoing)]
    : document.details.attachments.map(({ contentType, title }) => ({ contentType, title, content: gap }));
  const itk = (resourceType: string, profile: string, rest: Element): Resource => ({
    resourceType,
    id: v5(profile, messageId),
    meta: { profile: [`${NHS}StructureDefinition/${profile}`] },
    ...rest,
  });
  const bundle = (profile: string, type: string, identifier: string, entries: Resource[]): Resource =>
    itk('Bundle', profile, {
      identifier: uuidIdentifier(identifier),
      type,
      entry: entries.map((resource) => ({ fullUrl: linkTo(resource).reference, resource })),
    });

  const payload = bundle('ITK-Document-Bundle-1', 'document', outgoing.identifier, documentEntries(outgoing, files));
  const sender = itk('Organization', 'CareConnect-ITK-Header-Organization-1', {
    identifier: [odsIdentifier(document.details)],
  });
  const forAction = document.forAction || outgoing.withdraws;
  const header = itk('MessageHeader', 'ITK-MessageHeader-2', {
    id: messageId,
    extension: [
      handlingExtension({ definition: `${SEND_DOCUMENT}-1`, acknowledged: true, forAction, senderReference }),
    ],
    event: { system: `${NHS}CodeSystem/ITK-MessageEvent-2`, code: 'ITK007C', display: 'ITK GP Connect Send Document' },
    sender: linkTo(sender),
    timestamp: outgoing.at.toISOString(),
    source: { endpoint: outgoing.source },
    focus: [linkTo(payload)],
  });
  const message = bundle('ITK-Message-Bundle-1', 'message', v5('envelope', messageId), [header, sender, payload]);
  return serialise(message, 'STU3', 'xml').split(gap);
}
