// The test's own hand as a practice's clinical system.
import { randomUUID } from 'node:crypto';
import { parseResource } from '@gpdocs/fhir';
import { find } from '../builders';
import { eventually } from '../eventually';
import type { FakeMesh } from './fake-mesh';

/** A Send Document message that has been handed to MESH, with the parts that tests look at. */
export async function readSent(message) {
  const parsed = await parseResource(message.body, { version: 'STU3' });
  const bundle = JSON.parse(JSON.stringify(parsed.resource));
  const payload = bundle.entry.at(-1).resource;
  const header = find(bundle, 'MessageHeader');
  return { ...message, payload, header, messageId: header.id, composition: find(payload, 'Composition') };
}

/** The messages from a mailbox that name a document, oldest first, once there are that many. */
export function sentAbout(mesh: FakeMesh, mailbox: string, documentId: string, count = 1) {
  return eventually(() => {
    const found = mesh.sentBy(mailbox).filter(({ body }) => body.includes(documentId));
    expect(found).toHaveLength(count);
    return Promise.all(found.map(readSent));
  });
}

/** An ITK3 response, written with nothing of the service's own. */
export function responseXml(
  answers: string,
  code: string,
  { id = randomUUID(), ods = 'Y99901', diagnostics = '' } = {},
) {
  const [sender, outcome] = [randomUUID(), randomUUID()];
  const entry = (uuid, type, inside) =>
    `<entry><fullUrl value="urn:uuid:${uuid}"/><resource><${type}><id value="${uuid}"/>${inside}</${type}></resource></entry>`;
  const header = `<event><code value="ITK008M"/></event><sender><reference value="urn:uuid:${sender}"/></sender>
    <response><identifier value="${answers}"/><details><reference value="urn:uuid:${outcome}"/></details></response>`;
  const organisation = `<identifier><system value="https://fhir.nhs.uk/Id/ods-organization-code"/><value value="${ods}"/></identifier>`;
  const issue = `<issue><details><coding><code value="${code}"/></coding></details>${diagnostics && `<diagnostics value="${diagnostics}"/>`}</issue>`;
  return `<Bundle xmlns="http://hl7.org/fhir"><type value="message"/>${entry(id, 'MessageHeader', header)}
    ${entry(sender, 'Organization', organisation)}${entry(outcome, 'OperationOutcome', issue)}</Bundle>`;
}
