import { child, children, type Element, text } from '@gpdocs/fhir';
import type { Document, SearchTerms, Token } from '@gpdocs/inbox';
import { timeRange } from '@gpdocs/platform';
import { isOurName, metadataOf, statedStatus } from '@gpdocs/r4';
import { folded, referenceKey } from './parameters';

const MOST_AUTHOR_NAMES = 40;

type Period = SearchTerms['periods'][number];

/** What only FHIR searches ask for. It is indexed in the statement that files the document. */
export function searchTerms(document: Document): SearchTerms {
  const metadata = metadataOf(document);
  return { tokens: tokensOf(document, metadata), periods: periodsOf(metadata) };
}

function tokensOf(document: Document, metadata: Element): Token[] {
  const context = child(metadata, 'context');
  const authors = document.details.fhir?.authors ?? [];
  const status = statedStatus(document);
  return [
    ...coded(
      '_tag',
      children(child(metadata, 'meta'), 'tag').filter((tag) => !isOurName(text(tag, 'system'))),
    ),
    ...coded('category', codingsIn(metadata, 'category')),
    ...coded('security-label', codingsIn(metadata, 'securityLabel')),
    ...coded('facility', codingsIn(context, 'facilityType')),
    ...coded(
      'format',
      children(metadata, 'content').flatMap((content) => children(content, 'format')),
    ),
    ...linked('subject', children(metadata, 'subject')),
    ...linked('encounter', children(context, 'encounter')),
    ...linked('related', children(context, 'related')),
    ...identified('encounter', children(context, 'encounter')),
    ...identified('related', children(context, 'related')),
    ...prefixes(
      'author.family',
      authors.flatMap(({ family }) => family ?? []),
    ),
    ...prefixes(
      'author.given',
      authors.flatMap(({ given }) => given),
    ),
    ...(status ? [{ name: 'status', code: status }] : []),
  ];
}

function codingsIn(holder: Element | undefined, name: string): Element[] {
  return children(holder, name).flatMap((concept) => children(concept, 'coding'));
}

function coded(name: string, elements: Element[], key = 'code'): Token[] {
  return elements.flatMap((element) => {
    const code = text(element, key);
    return code ? [{ name, system: text(element, 'system'), code }] : [];
  });
}

function linked(name: string, references: Element[]): Token[] {
  const links = references.flatMap((reference) => text(reference, 'reference') ?? []);
  return links.filter((link) => !link.startsWith('#')).map((link) => ({ name, code: referenceKey(link) }));
}

function identified(name: string, references: Element[]): Token[] {
  const identifiers = references.flatMap((reference) => children(reference, 'identifier'));
  return coded(`${name}:identifier`, identifiers, 'value');
}

/** A hash matches only in whole, so every start of a name has its own. */
function prefixes(name: string, written: string[]): Token[] {
  return written
    .slice(0, MOST_AUTHOR_NAMES)
    .map(folded)
    .flatMap((letters) => letters.map((_, index) => ({ name, code: letters.slice(0, index + 1).join('') })));
}

function periodsOf(metadata: Element): Period[] {
  const period = child(child(metadata, 'context'), 'period');
  const creations = children(metadata, 'content').map((content) => text(child(content, 'attachment'), 'creation'));
  return [
    ...creations.flatMap((creation) => between('creation', creation, creation)),
    ...between('period', text(period, 'start'), text(period, 'end')),
  ];
}

function between(name: string, start = '', end = ''): Period[] {
  const starting = timeRange(start);
  const [from, to] = [starting?.start, (end === start ? starting : timeRange(end))?.end];
  return (from ?? to) ? [{ name, starts: bound(from, '-infinity'), ends: bound(to, 'infinity') }] : [];
}

/** The end of 9999 and the start of year 1 can fall outside what ISO 8601 writes plainly. */
function bound(time: Date | undefined, open: string): string {
  const written = time?.toISOString() ?? '';
  return /^(?!0000)\d{4}-/.test(written) ? written : open;
}
