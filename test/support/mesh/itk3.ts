import { parseResource, serialise } from '@gpdocs/fhir';
import { Validator } from '@gpdocs/validation';
import { find } from '../builders';
import { eventually } from '../eventually';
import { FakeMesh } from './fake-mesh';

const validator = new Validator();

export const asXml = (message) => serialise(message, 'STU3', 'xml');

/** The parts of a response message that tests look at. It must pass our own validation. */
export async function readResponse(bytes: Buffer, version: 'R4' | 'STU3' = 'STU3') {
  const parsed = await parseResource(bytes, { version });
  const faults = (await validator.validate(parsed)).filter(({ severity }) => /error|fatal/.test(severity));
  expect(faults).toEqual([]);
  const bundle = JSON.parse(JSON.stringify(parsed.resource));
  const header = find(bundle, 'MessageHeader');
  const { issue } = find(bundle, 'OperationOutcome');
  return {
    header,
    issue,
    text: bytes.toString(),
    answers: header.response.identifier,
    result: header.response.code,
    code: issue[0].details.coding?.[0].code,
    diagnostics: issue[0].diagnostics,
  };
}

/** The responses to one message in the hospital's mailbox, oldest first, once there are that many. */
export function responsesTo(mesh: FakeMesh, messageId: string, count = 1) {
  return eventually(() => {
    const found = mesh.inbox(FakeMesh.HOSPITAL).filter(({ body }) => body.includes(messageId));
    expect(found).toHaveLength(count);
    return Promise.all(found.map(async (message) => ({ ...message, ...(await readResponse(message.body)) })));
  });
}

export const acknowledged = (mesh: FakeMesh, id: string) =>
  eventually(() => expect(mesh.message(id).status).toBe('acknowledged'));
