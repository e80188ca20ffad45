import { child, children, CONFIDENTIALITY, type Element, properSystem, type Resource, text, texts } from '@gpdocs/fhir';
import type { Findings } from '@gpdocs/ingestion';
import { memo } from '@gpdocs/validation';
import { ANY_TYPE, type Located, resolve, root, targetsOf, walk, within } from './located';

/** The strictest first. */
const RESTRICTED = ['V', 'R'];

interface Label {
  code: string;
  resource: Resource;
  path: string;
}

/**
 * Flags a letter if any of its resources is restricted, and gives the confidentiality codes that it has.
 * `uploaded` are the restrictions of its Binaries that came beforehand.
 */
export function checkConfidentiality(document: Located, findings: Findings, uploaded: string[] = []): string[] {
  let top = document;
  while (top.parent) top = top.parent;
  const isOwn = ({ resource }: Label): boolean =>
    reachOf(document).has(resource) || !claimedIn(top.resource).has(resource);
  const restrictions = [
    ...restrictionsIn(top.resource).filter(isOwn),
    ...uploaded.map((code) => ({ code, path: `${document.path}.content` })),
  ];
  const [first] = restrictions;
  if (first) findings.check('restricted', 'The sender has marked this letter as restricted.', first.path);
  const stated = labelsOf(within(document, 'Composition')[0] ?? document);
  return [...new Set([...restrictions, ...stated].map(({ code }) => code))];
}

export function restrictionOf(resource: Resource): string | undefined {
  return RESTRICTED.find((level) => restrictionsIn(resource).some(({ code }) => code === level));
}

/** R means Routine in many a local system. There only the words can say that a letter is restricted. */
function confidentialityOf(coding: Element): string[] {
  const system = properSystem(text(coding, 'system'));
  const code = text(coding, 'code')?.trim().toUpperCase() ?? '';
  if ((system === CONFIDENTIALITY || system === '') && /^[ULMNRV]$/.test(code)) return [code];
  const words = [code, text(coding, 'display')?.trim().toUpperCase()];
  return words.includes('VERY RESTRICTED') ? ['V'] : words.includes('RESTRICTED') ? ['R'] : [];
}

function labelsOf({ resource, path }: Located): Label[] {
  const concepts = children(resource, 'securityLabel');
  const meta = child(resource, 'meta');
  const places: [name: string, codings: Element[]][] = [
    ['confidentiality', texts(resource, 'confidentiality').map((code) => ({ code }))],
    ['securityLabel', concepts.flatMap((concept) => [...children(concept, 'coding'), { display: concept.text }])],
    ['meta.security', children(meta, 'security')],
    ['meta.tag', children(meta, 'tag').filter((tag) => properSystem(text(tag, 'system')) === CONFIDENTIALITY)],
  ];
  return places.flatMap(([name, codings]) =>
    codings.flatMap(confidentialityOf).map((code) => ({ code, resource, path: `${path}.${name}` })),
  );
}

const restrictionsIn = memo((submission: Resource): Label[] => {
  const everything = (located: Located): Located[] => [located, ...within(located).flatMap(everything)];
  return everything(root(submission))
    .flatMap(labelsOf)
    .filter(({ code }) => RESTRICTED.includes(code));
});

/** What a resource holds or points at. The letter that it replaces is no part of it. */
const partsOf = memo((located: Located): Located[] => {
  const parts = new Set(within(located));
  if (located.resource.resourceType === 'Bundle') return [...parts];
  walk(located, (element, name) => {
    const linked = name === 'attachment' ? resolve(located, text(element, 'url'), ANY_TYPE) : [];
    const [target] = element.resourceType ? [] : targetsOf(located, element, ANY_TYPE);
    for (const part of [linked[0], target]) if (part) parts.add(part);
    return name !== 'relatesTo';
  });
  return [...parts];
});

function reach(documents: Located[]): Set<Resource> {
  const reached = new Set(documents);
  for (const located of reached) for (const part of partsOf(located)) reached.add(part);
  return new Set([...reached].map(({ resource }) => resource));
}

const reachOf = memo((document: Located) => reach([document]));

/** A label on anything else, such as the outer Bundle or its header, is about every letter in the submission. */
const claimedIn = memo((submission: Resource) =>
  reach(
    within(root(submission)).filter(({ resource }) => ['DocumentReference', 'Bundle'].includes(resource.resourceType)),
  ),
);
