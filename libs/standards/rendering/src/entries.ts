import {
  children,
  type Element,
  isElement,
  isPlaceholder,
  isResource,
  type Json,
  type Resource,
  spellingOf,
  text,
} from '@gpdocs/fhir';
import { escapeHtml, type Fact, factList, note } from './html';
import { isStandIn, narrativeOf } from './narrative';
import { conceptText, dateText, joined, periodText, referenceText, type Resolve } from './wording';

/** Elements that mean nothing to a reader. */
const UNSHOWN = new Set(['resourceType', 'id', 'meta', 'implicitRules', 'contained', 'hash', 'system']);

const DATA_NOT_SHOWN = '[Embedded data not shown]';

/** A mention of one of these needs only its name. Any other resource that a summary mentions is shown after it. */
const NAMED_ONLY = new Set([
  'Patient',
  'Practitioner',
  'PractitionerRole',
  'Organization',
  'Location',
  'Encounter',
  'Composition',
]);

/** Stands in for a section's missing narrative. Each resource is shown once, so the page grows only with the input. */
export class Entries {
  private readonly shown = new Set<Resource>();

  constructor(private readonly resolve: Resolve) {}

  render(references: Element[]): string {
    return references
      .map((reference) => {
        const resource = this.resolve(reference);
        if (!resource) return note(`An entry is missing from the document: ${this.label(reference)}`);
        if (this.shown.has(resource)) return note(`Shown above: ${this.label(reference)}`);
        return this.withMentions(resource);
      })
      .join('\n');
  }

  private label(reference: Element): string {
    const name = referenceText(reference, this.resolve) ?? this.resolve(reference)?.resourceType;
    return name ?? text(reference, 'reference') ?? 'unnamed';
  }

  private withMentions(first: Resource): string {
    const queue = [first];
    this.shown.add(first);
    const html: string[] = [];
    for (const resource of queue) {
      const held = children(resource, 'contained').filter(isResource);
      const contained = new Map(held.map((one) => [`#${text(one, 'id')}`, one]));
      const resolve: Resolve = (reference) => {
        const target = contained.get(text(reference, 'reference') ?? '') ?? this.resolve(reference);
        if (target && !NAMED_ONLY.has(target.resourceType) && !this.shown.has(target)) {
          this.shown.add(target);
          queue.push(target);
        }
        return target;
      };
      html.push(`<article>${entryHtml(resource, resolve)}</article>`);
    }
    return html.join('\n');
  }
}

function entryHtml(resource: Resource, resolve: Resolve): string {
  if (resource.resourceType === 'Binary') {
    return note(`Attached file: ${text(resource, 'contentType') ?? 'type not given'}`);
  }
  const narrative = narrativeOf(resource);
  if (narrative && !isStandIn(resource)) return narrative;
  const { text: _narrative, ...data } = resource;
  return `<h4>${escapeHtml(labelFor(resource.resourceType))}</h4>${narrative}${factList(factsOf(data, resolve))}`;
}

/** Every element is listed, since any that was skipped could be the one that says "refuted" or "do not give". */
function factsOf(element: Element, resolve: Resolve): Fact[] {
  return Object.keys(element)
    .filter((name) => !UNSHOWN.has(name) && !name.startsWith('_'))
    .map((name) => [labelFor(name), memberTexts(element, name, resolve)]);
}

function memberTexts(element: Element, name: string, resolve: Resolve): (string | undefined)[] {
  const value = element[name] ?? null;
  if (name === 'data' && typeof value === 'string') return [DATA_NOT_SHOWN];
  // A result's trailing zeros are its precision.
  if (typeof value === 'number') return [spellingOf(element, name, value) ?? String(value)];
  return (Array.isArray(value) ? value : [value]).map((each) => valueText(each, resolve));
}

function valueText(value: Json, resolve: Resolve): string | undefined {
  if (value === null) return undefined;
  if (typeof value === 'boolean') return value ? 'Yes' : 'No';
  if (typeof value === 'number') return String(value);
  if (typeof value === 'string') return isPlaceholder(value) ? DATA_NOT_SHOWN : dateText(value);
  if (!isElement(value)) return joined(value.map((item) => valueText(item, resolve)));
  return dataTypeText(value, resolve) ?? nestedText(value, resolve);
}

function dataTypeText(element: Element, resolve: Resolve): string | undefined {
  const only = (...names: string[]): boolean => Object.keys(element).every((name) => names.includes(name));
  if (text(element, 'reference')) {
    return referenceText(element, resolve) ?? resolve(element)?.resourceType ?? 'Missing from the document';
  }
  // A backbone element can have these names too, with more than text under them.
  const flat = !Object.values(element).some((value) => typeof value === 'object');
  if (element.coding !== undefined || (flat && only('system', 'version', 'code', 'display')))
    return conceptText(element);
  if (flat && only('text')) return text(element, 'text');
  if (only('start', 'end')) return periodText(element);
  if (flat && only('value', 'comparator', 'unit', 'system', 'code')) {
    const amount = joined(memberTexts(element, 'value', resolve));
    return joined([text(element, 'comparator'), amount, text(element, 'unit') ?? text(element, 'code')], ' ');
  }
  return undefined;
}

function nestedText(element: Element, resolve: Resolve): string | undefined {
  const parts = factsOf(element, resolve).flatMap(([label, values]) => {
    const value = joined(values);
    return value ? [[label, value.includes('; ') ? `(${value})` : value]] : [];
  });
  return joined(
    parts.map((part) => part.join(': ')),
    '; ',
  );
}

/** `onsetDateTime` becomes "Onset". */
function labelFor(name: string): string {
  return name
    .replace(/(?<=[a-z])(CodeableConcept|DateTime|Quantity|Reference|String|Boolean|Integer)$/, (suffix) =>
      /^[A-Z]/.test(name) ? suffix : '',
    )
    .replace(/(?<=[a-z])[A-Z]/g, (initial) => ` ${initial.toLowerCase()}`)
    .replace(/^./, (initial) => initial.toUpperCase());
}
