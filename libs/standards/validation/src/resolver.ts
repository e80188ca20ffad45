import { append } from './memo';
import type { Node } from './node';

const RESTFUL = /^(https?:\/\/.*\/)?([A-Z][A-Za-z]+)\/([A-Za-z0-9.-]{1,64})(?:\/_history\/([A-Za-z0-9.-]{1,64}))?$/;
// An entry's fullUrl is read again for each reference in it.
const LONGEST_URL = 2000;
const PARAMETER_FULL_URL = 'http://hl7.org/fhir/StructureDefinition/parameters-fullUrl';

export interface RestfulUrl {
  /** Absent from a relative URL. */
  base?: string;
  type: string;
  id: string;
  version?: string;
}

export function restfulUrl(url: string): RestfulUrl | undefined {
  const [, base, type, id, version] = (url.length <= LONGEST_URL && RESTFUL.exec(url)) || [];
  return type === undefined || id === undefined ? undefined : { base, type, id, version };
}

export function isAbsolute(url: string): boolean {
  return /^[A-Za-z][A-Za-z0-9+.-]*:./.test(url);
}

/** The `Bundle.entry` that holds a node. */
export function entryOf(node: Node): Node | undefined {
  const holder = node.rootResource.parent;
  return holder?.type.path === 'Bundle.entry' ? holder : undefined;
}

/** Finds what references point to, among contained resources, Bundle entries and parameters. */
export class Resolver {
  private readonly indexes = new Map<Node, Map<string, Node[]>>();

  /** Where it is `lenient`, an entry with no fullUrl is also known by the URN of its id. */
  constructor(private readonly lenient = false) {}

  /** The resource that a Reference, or a URL, leads to. */
  target(node: Node): Node | undefined {
    const url = node.type.kind === 'primitive' ? node.value : node.text('reference');
    return typeof url === 'string' ? this.matches(url, node)[0] : undefined;
  }

  matches(url: string, from: Node): readonly Node[] {
    const root = from.rootResource;
    if (url === '#') return root === from.resource ? [] : [root];
    if (url.startsWith('#')) return this.index(root).get(url) ?? [];
    for (let inner = root; inner.parent; inner = inner.parent.rootResource) {
      const found = this.within(inner.parent, url);
      if (found.length > 0) return found;
    }
    return root.type.name === 'Bundle' ? (this.index(root).get(url) ?? []) : [];
  }

  /** The entries that a Bundle's own link names, by fullUrl or by type and id. */
  entriesAt(url: string, bundle: Node): readonly Node[] {
    const index = this.index(bundle);
    return index.get(url) ?? index.get(` ${url}`) ?? [];
  }

  private within(holder: Node, url: string): readonly Node[] {
    const index = this.index(holder.resource);
    const exact = index.get(url);
    if (exact) return exact;
    const restful = restfulUrl(url);
    if (!restful || restful.base !== undefined) return [];
    const fullUrl = holder.type.path === 'Bundle.entry' ? holder.text('fullUrl') : undefined;
    if (fullUrl === undefined) return index.get(` ${url}`) ?? [];
    const base = restfulUrl(fullUrl)?.base;
    if (base !== undefined) return index.get(base + url) ?? [];
    // Between entries named by URNs, the reference validator reads Type/id as the URN that ends in that id.
    return fullUrl.startsWith('urn:') && fullUrl.length <= LONGEST_URL
      ? (index.get(fullUrl.slice(0, fullUrl.lastIndexOf(':') + 1) + restful.id) ?? [])
      : [];
  }

  /** A resource's inner resources by `#id`, by URL, and by `Type/id` after a space, which no URL has. */
  private index(container: Node): Map<string, Node[]> {
    let index = this.indexes.get(container);
    if (index) return index;
    this.indexes.set(container, (index = new Map<string, Node[]>()));
    for (const contained of container.all('contained')) append(index, `#${contained.text('id')}`, contained);
    for (const holder of holdersIn(container)) {
      const resource = holder.child('resource');
      if (!resource) continue;
      const id = resource.text('id');
      const version = resource.child('meta')?.text('versionId');
      const fullUrl = fullUrlOf(holder) ?? (this.lenient && id !== undefined ? `urn:uuid:${id}` : undefined);
      for (const url of [fullUrl, id === undefined ? undefined : ` ${resource.type.name}/${id}`]) {
        if (url === undefined) continue;
        append(index, url, resource);
        if (version !== undefined) append(index, `${url}/_history/${version}`, resource);
      }
    }
    return index;
  }
}

function holdersIn(node: Node): readonly Node[] {
  if (node.type.name === 'Bundle') return node.all('entry');
  if (node.resource.type.name !== 'Parameters') return [];
  return [...node.all('parameter'), ...node.all('part')].flatMap((parameter) => [parameter, ...holdersIn(parameter)]);
}

function fullUrlOf(holder: Node): string | undefined {
  const declared = (extension: Node): boolean => extension.text('url') === PARAMETER_FULL_URL;
  return holder.text('fullUrl') ?? holder.all('extension').find(declared)?.text('value');
}
