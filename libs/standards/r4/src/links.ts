import {
  children,
  cloneElement,
  identifierInQuery,
  type Primitive,
  type Resource,
  text,
  visitPrimitives,
} from '@gpdocs/fhir';
import { ANY_TYPE, type Located, resolve } from '@gpdocs/fhir-letters';
import type { Locations } from '@gpdocs/inbox';
import { entryIndex, parsePartId } from './locations';

const NAMES_NOT_LINKS = /\.system$|^Extension\.url$/;
const NARRATIVE_LINK = /(<[^<>]*?\s(?:href|src)\s*=\s*)(?:"([^"]*)"|'([^']*)')/g;
const ANCHOR = /(?<=\s(?:id|name)=["'])[^"']+/g;
const CONDITIONAL = /^([A-Z][A-Za-z]+)\?/;

/** A copy in which links to the other entries of its Bundle lead to where those can be read. */
export function rewriteLinks(from: Located, locations: Locations = []): Resource {
  const copy = cloneElement(from.resource);
  // A Bundle is kept whole, with its links unchanged.
  if (copy.resourceType === 'Bundle') return copy;
  const contained = children(copy, 'contained').map((one) => text(one, 'id'));
  const locate = (link: string): string | undefined => {
    const [target] = resolve(from, link, ANY_TYPE);
    return (target && locations[entryIndex(target) ?? -1]) ?? undefined;
  };
  visitPrimitives(copy, 'R4', (primitive) => {
    const { type, path, value } = primitive;
    if (typeof value !== 'string') return;
    if (path === 'Reference.reference') {
      const location = locate(value);
      if (location) primitive.replace(location);
      else unlink(primitive, value);
    } else if ((type === 'uri' || type === 'url') && !NAMES_NOT_LINKS.test(path)) {
      primitive.replace(locate(value) ?? value);
    } else if (type === 'xhtml') {
      const anchors = new Set([...contained, ...(value.match(ANCHOR) ?? [])]);
      primitive.replace(
        value.replace(NARRATIVE_LINK, (whole, start: string, double?: string, single?: string) => {
          const link = double ?? single ?? '';
          const location = locate(link);
          if (location) return `${start}"${location}"`;
          // An anchor in another entry's narrative is out of reach once this one stands alone.
          return /^#./.test(link) && !anchors.has(link.slice(1)) ? start.replace(/\s\w+\s*=\s*$/, '') : whole;
        }),
      );
    }
  });
  return copy;
}

/** A query is never run, and a document must not lead to the Patient of another submission, which nobody checked. */
function unlink(primitive: Primitive, link: string): void {
  const isOthersPatient = parsePartId(/(?:^|\/)Patient\/([^/]+)/.exec(link)?.[1] ?? '')?.index !== undefined;
  const type = isOthersPatient ? 'Patient' : CONDITIONAL.exec(link)?.[1];
  if (!type) return;
  const identifier = identifierInQuery(link);
  const { parent } = primitive;
  primitive.replace(undefined);
  parent.type ??= type;
  if (identifier) parent.identifier ??= { ...identifier };
  if (!parent.identifier) parent.display ??= link;
}
