import { setImmediate } from 'node:timers/promises';
import type { Model, TypeModel } from '../definitions/model';
import { isResource, type Resource } from '../resource';
import type { Attachments } from './attachments';
import { checkTextLimit, ForbiddenCharacter, unreadable } from './faults';
import { fill, JsonReader, pathOf, type Slot } from './json-reader';
import { decodeString } from './json-scanner';
import type { Tree } from './tree';

const BYTES_PER_TURN = 1 << 20;

export async function parseJson(bytes: Buffer, model: Model, attachments: Attachments): Promise<Tree> {
  const reader = new JsonReader(bytes);
  while (!reader.read()) await setImmediate();

  let textBytes = reader.longStrings.reduce((rest, { raw }) => rest - raw.length, bytes.length);
  checkTextLimit(textBytes, 1);
  let sinceTurn = 0;
  for (const { raw, line, slots } of reader.longStrings) {
    const slot = slots.at(-1);
    if (!slot) continue;
    try {
      if (typeAt(slots, model)?.name === 'base64Binary') {
        const { placeholder } = await attachments.lift(raw, 'json', line);
        fill(slot, placeholder);
        attachments.place(slot.container, slot.key, placeholder);
      } else {
        checkTextLimit((textBytes += raw.length), line);
        fill(slot, decodeString(raw, line));
      }
    } catch (error) {
      throw ForbiddenCharacter.locate(error, () => pathOf(slots));
    }
    sinceTurn += raw.length;
    if (sinceTurn > BYTES_PER_TURN) sinceTurn = await setImmediate(0);
  }
  return { resource: asResource(reader), lines: reader.lines, issues: [] };
}

/** Reads JSON that `serialise` wrote. */
export function parseJsonText(text: string): Resource {
  const reader = new JsonReader(Buffer.from(text), true);
  reader.read();
  return asResource(reader);
}

function asResource({ root }: JsonReader): Resource {
  if (isResource(root)) return root;
  throw unreadable('The JSON is not a FHIR resource. Send an object with a resourceType.', 1);
}

function typeAt(slots: Slot[], model: Model): TypeModel | undefined {
  let type = model.type('Resource');
  for (const { container, key } of slots) {
    if (Array.isArray(container) || typeof key !== 'string') continue;
    if (type?.kind === 'resource') type = model.resource(container.resourceType);
    type = type?.properties.get(key.startsWith('_') ? key.slice(1) : key)?.type;
  }
  return type;
}
