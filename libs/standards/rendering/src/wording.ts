// FHIR's data types as plain text.
import {
  child,
  children,
  type Element,
  identifiersInUrl,
  nameParts,
  namesInUse,
  type Resource,
  text,
  texts,
} from '@gpdocs/fhir';

/** Must give the same object for a resource each time, as that is how a cycle of references is noticed. */
export type Resolve = (reference: Element) => Resource | undefined;

const LONGEST_MENTION = 500;
const MONTHS = 'January February March April May June July August September October November December'.split(' ');
const DATE_TIME = /^(\d{4})-(\d\d)(?:-(\d\d)(?:T(\d\d:\d\d)(?::[\d.]+)?(Z|[+-]\d\d:\d\d)?)?)?$/;

export function joined(parts: (string | undefined)[], separator = ', '): string | undefined {
  return parts.filter(Boolean).join(separator) || undefined;
}

/** In the sender's own zone, so that it agrees with the times in the narrative. Anything odd is shown as it came. */
export function dateText(value: string | undefined): string | undefined {
  const [, year, month, day, time, zone] = DATE_TIME.exec(value ?? '') ?? [];
  const monthName = MONTHS[Number(month) - 1];
  if (!monthName) return value;
  const offset = zone && `UTC${/^(Z|.00:00)$/.test(zone) ? '' : zone}`;
  return joined([joined([day && String(Number(day)), monthName, year], ' '), joined([time, offset], ' ')]);
}

export function periodText(period: Element | undefined): string | undefined {
  const start = dateText(text(period, 'start'));
  const end = dateText(text(period, 'end'));
  if (start && end) return start === end ? start : `${start} to ${end}`;
  return start ? `From ${start}` : end && `Until ${end}`;
}

/** A CodeableConcept or a Coding. */
export function conceptText(concept: Element | undefined): string | undefined {
  if (!concept) return undefined;
  const codings = [...children(concept, 'coding'), concept];
  const first = (name: string): string | undefined => codings.map((coding) => text(coding, name)).find(Boolean);
  return text(concept, 'text') ?? first('display') ?? first('code');
}

export function nameText(name: Element): string | undefined {
  const { family, given } = nameParts(name);
  if (family !== undefined && family === name.text) return family;
  const parts = joined([...given, family], ' ');
  return parts && joined([...texts(name, 'prefix'), parts, ...texts(name, 'suffix')], ' ');
}

export function addressText(address: Element): string | undefined {
  const parts = ['line', 'city', 'district', 'state', 'postalCode', 'country'].flatMap((part) => texts(address, part));
  return withUse(text(address, 'text') ?? joined(parts), address);
}

export function contactText(contact: Element): string | undefined {
  return withUse(text(contact, 'value'), contact);
}

export function identifierText(identifier: Element): string | undefined {
  const value = text(identifier, 'value');
  const kind = conceptText(child(identifier, 'type')) ?? systemName(text(identifier, 'system'));
  return value && withUse(kind ? `${value} (${kind})` : value, identifier);
}

const mentions = new WeakMap<Resource, string | undefined>();

/** Who or what a reference means. Undefined only when it gives nothing to go on. */
export function referenceText(reference: Element, resolve: Resolve): string | undefined {
  return (
    mentionOf(resolve(reference), resolve) ??
    text(reference, 'display') ??
    [...children(reference, 'identifier'), ...identifiersInUrl(text(reference, 'reference'))].map(identifierText)[0]
  );
}

/** Worked out once and kept short, as any number of references may lead to one resource. */
function mentionOf(target: Resource | undefined, resolve: Resolve): string | undefined {
  if (target && !mentions.has(target)) {
    const words = target.resourceType === 'PractitionerRole' ? roleText(target, resolve) : titleOf(target);
    mentions.set(target, words && words.length > LONGEST_MENTION ? `${words.slice(0, LONGEST_MENTION)}…` : words);
  }
  return target && mentions.get(target);
}

function roleText(role: Resource, resolve: Resolve): string | undefined {
  const party = (name: string): (string | undefined)[] =>
    children(role, name).map((link) => {
      const target = resolve(link);
      return (
        (target?.resourceType === role.resourceType ? undefined : mentionOf(target, resolve)) ?? text(link, 'display')
      );
    });
  return joined([...party('practitioner'), ...children(role, 'code').map(conceptText), ...party('organization')]);
}

function titleOf(resource: Resource): string | undefined {
  return (
    namesInUse(resource).map(nameText)[0] ??
    text(resource, 'name') ??
    text(resource, 'title') ??
    text(child(resource, 'deviceName'), 'name') ??
    conceptText(child(resource, 'code') ?? child(resource, 'type')) ??
    children(resource, 'identifier').map(identifierText)[0]
  );
}

function systemName(system: string | undefined): string | undefined {
  return system?.replace(/^https:\/\/fhir\.nhs\.uk\/Id\/(.+)/, (_whole, name: string) => name.replaceAll('-', ' '));
}

/** An old or temporary detail must not pass for the current one. */
function withUse(value: string | undefined, element: Element): string | undefined {
  const use = text(element, 'use');
  const end = dateText(text(child(element, 'period'), 'end'));
  const remark = joined([use === 'old' ? 'old' : use === 'temp' ? 'temporary' : undefined, end && `until ${end}`]);
  return value && remark ? `${value} (${remark})` : value;
}
