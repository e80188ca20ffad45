import {
  children,
  CORE_STRUCTURES,
  type Element,
  isElement,
  isResource,
  properSystem,
  type Resource,
  safeName,
  text,
} from '@gpdocs/fhir';
import { append, memo } from '@gpdocs/validation';
import { identifiers, referenceIdentifiers } from './elements';

/** A resource, with its place in the submission. */
export interface Located {
  resource: Resource;
  path: string;
  /** The Bundle entry that holds it. */
  entry?: Element;
  /** The Bundle or the container that holds it. */
  parent?: Located;
}

const RESTFUL = /^(https?:\/\/.+\/)[A-Z][A-Za-z]+\/([A-Za-z0-9.-]{1,64})$/;
const CONDITIONAL = /(?:^|\/)([A-Z][A-Za-z]+)\?/;
const LONGEST_BASE = 2000;
const RELATIVE = /^([A-Z][A-Za-z]+)\/([A-Za-z0-9.-]{1,64})$/;

/** In place of a type, for a link that may lead to anything. */
export const ANY_TYPE = '*';

interface Contents {
  all: Located[];
  byName: Map<string, Located[]>;
}

const contents = new WeakMap<Resource, Contents>();

export function root(resource: Resource): Located {
  return { resource, path: resource.resourceType };
}

/** A Bundle's entries, or another resource's contained ones. */
export function within(holder: Located, type?: string): Located[] {
  const { all } = contentsOf(holder);
  return type === undefined ? all : all.filter(({ resource }) => resource.resourceType === type);
}

/**
 * Every resource of a type that a reference could mean. The nearest Bundle wins, and the type counts,
 * because real messages use one fullUrl at two levels and for two types.
 */
export function resolve(from: Located, reference: string | undefined, type: string): Located[] {
  if (reference === undefined) return [];
  const owner = from.parent && !from.entry ? from.parent : from;
  if (reference.startsWith('#')) return contentsOf(owner).byName.get(`${type} ${reference}`) ?? [];

  const url = reference.trim().replace(/\/_history\/[^/]+$/, '');
  const base = baseOf(owner);
  const relative = RELATIVE.test(url);
  // Under a RESTful base, `Patient/1` never means the Patient 1 of another server.
  const names = relative ? (base ? [base + url, `unbased ${url}`] : [url]) : [url];
  for (let bundle = owner.parent; bundle; bundle = bundle.parent) {
    for (const name of names) {
      const found = contentsOf(bundle).byName.get(`${type} ${name}`);
      if (found) return found;
    }
  }
  return [];
}

/** Every resource of a type that a Reference could mean: by its URL, or failing that by an identifier that it gives. */
export function targetsOf(from: Located, reference: Element | undefined, type: string): Located[] {
  const url = text(reference, 'reference');
  const found = resolve(from, url, type);
  if (found.length > 0 || !(reference?.identifier ?? url?.includes('?'))) return found;
  const stated = CONDITIONAL.exec(url ?? '')?.[1] ?? text(reference, 'type')?.replace(CORE_STRUCTURES, '') ?? type;
  // A URL that leads to something else has said what was meant.
  if ((type !== ANY_TYPE && stated !== type) || resolve(from, url, ANY_TYPE).length > 0) return [];
  const names = referenceIdentifiers(reference).flatMap((one) => identifierName(stated, one));
  for (let holder: Located | undefined = from; holder; holder = holder.parent) {
    const index = byIdentifier(contentsOf(holder));
    const known = names.map((name) => index.get(name)).find(Boolean);
    if (known) return known;
  }
  return [];
}

/** With no system, a value could be anyone's. A huge one would be copied for each letter that leads to it. */
function identifierName(type: string, { system, value }: { system?: string; value: string }): string[] {
  return system && system.length + value.length <= LONGEST_BASE
    ? [`${type} ${properSystem(system)}|${value.trim()}`]
    : [];
}

const byIdentifier = memo(({ all }: Contents) => {
  const index = new Map<string, Located[]>();
  for (const located of all) {
    const { resource } = located;
    const names = identifiers(resource).flatMap((one) =>
      [resource.resourceType, ANY_TYPE].flatMap((type) => identifierName(type, one)),
    );
    for (const name of new Set(names)) append(index, name, located);
  }
  return index;
});

/** What a Reference element leads to, of the first type that fits. */
export function follow(from: Located, reference: Element | undefined, ...types: string[]): Located | undefined {
  return types.map((type) => targetsOf(from, reference, type)[0]).find(Boolean);
}

/** Each resource once, however many references lead to it. */
export function distinct(resolved: Located[][]): Located[] {
  return [...new Set([...new Set(resolved)].flat())];
}

/** Visits a resource and the elements in it. Where `visit` gives false, it goes no deeper. */
export function walk(from: Located, visit: (element: Element, name: string, path: () => string) => boolean): void {
  // Few paths are ever wanted, so each is written only when asked for.
  const steps: (string | number)[] = [];
  const path = (): string =>
    from.path + steps.map((step) => (typeof step === 'number' ? `[${step}]` : `.${safeName(step)}`)).join('');
  const descend = (element: Element, name: string): void => {
    if (!visit(element, name, path)) return;
    for (const key of Object.keys(element)) {
      const value = element[key];
      steps.push(key);
      if (isElement(value)) descend(value, key);
      else if (Array.isArray(value)) value.forEach((item, index) => isElement(item) && descendAt(index, item, key));
      steps.pop();
    }
  };
  const descendAt = (index: number, element: Element, name: string): void => {
    steps.push(index);
    descend(element, name);
    steps.pop();
  };
  descend(from.resource, '');
}

const baseOf = memo(({ entry }: Located): string => {
  const base = RESTFUL.exec(text(entry, 'fullUrl') ?? '')?.[1] ?? '';
  // It is joined to every relative reference. Cut short, it matches no entry.
  return base.slice(0, LONGEST_BASE);
});

function contentsOf(holder: Located): Contents {
  let known = contents.get(holder.resource);
  if (known) return known;
  known = {
    all: holder.resource.resourceType === 'Bundle' ? entriesOf(holder) : containedIn(holder),
    byName: new Map(),
  };
  for (const located of known.all) {
    for (const name of new Set(namesOf(located))) {
      append(known.byName, `${located.resource.resourceType} ${name}`, located);
      append(known.byName, `${ANY_TYPE} ${name}`, located);
    }
  }
  contents.set(holder.resource, known);
  return known;
}

function entriesOf(parent: Located): Located[] {
  return children(parent.resource, 'entry').flatMap((entry, index) =>
    children(entry, 'resource')
      .filter(isResource)
      .map((resource) => ({ resource, path: `${parent.path}.entry[${index}].resource`, entry, parent })),
  );
}

function containedIn(parent: Located): Located[] {
  return children(parent.resource, 'contained').flatMap((resource, index) =>
    isResource(resource) ? [{ resource, path: `${parent.path}.contained[${index}]`, parent }] : [],
  );
}

function namesOf({ resource, entry }: Located): string[] {
  const id = text(resource, 'id');
  if (!entry) return id === undefined ? [] : [`#${id}`];
  const fullUrl = text(entry, 'fullUrl')?.trim() ?? (id && `urn:uuid:${id}`);
  const restfulId = RESTFUL.exec(fullUrl ?? '')?.[2];
  const relative = (restfulId ?? id) && `${resource.resourceType}/${restfulId ?? id}`;
  return [fullUrl, relative, relative && !restfulId && `unbased ${relative}`].filter(
    (name) => typeof name === 'string',
  );
}
