import { child, children, type Element, identifierInQuery, isResource, text } from '@gpdocs/fhir';
import {
  checkRecipients,
  codings,
  expectBundle,
  type FhirReader,
  follow,
  identifiers,
  type Located,
  organisations,
  type ReadContext,
  subjectNumbers,
  within,
  withinLimit,
} from '@gpdocs/fhir-letters';
import { canonical, type Findings, type Letter } from '@gpdocs/ingestion';
import { R4, readDocuments } from './bundle';

/** An R4 transaction, MHD ITI-65 included. */
export const transactionReader: FhirReader = {
  ...R4,
  async read(reading) {
    const { findings, parsed } = reading;
    if (parsed.resource.type === 'batch') {
      const fault = 'A batch is not supported. Send a transaction, so that all of it is filed or none.';
      findings.refuse(fault, 'Bundle.type', { code: 'not-supported', status: 400 });
      return [];
    }
    const bundle = expectBundle('transaction', reading);
    if (!bundle) return [];
    const created = within(bundle).filter(({ entry }) => methodOf(entry) === 'POST');
    const letters = await readDocuments(bundle, created, {}, reading);
    children(bundle.resource, 'entry').forEach((entry, index) =>
      checkRequest(entry, `Bundle.entry[${index}]`, letters, findings),
    );
    const lists = within(bundle, 'List');
    if (withinLimit(lists.length, 'Lists', 'Bundle.entry', reading)) {
      for (const list of lists) checkList(list, letters, reading);
    }
    if (letters.length === 0) {
      const fault = 'The transaction brings no document: POST a DocumentReference or a document Bundle in it.';
      findings.refuse(fault, 'Bundle.entry', { code: 'required' });
    }
    return letters;
  },
};

/**
 * We keep no Patient or the like between submissions, so an update of anything but a document can only create it.
 * An entry with no request breaks bdl-3, which is the validator's to report.
 */
export function methodOf(entry: Element | undefined): string {
  const method = text(child(entry, 'request'), 'method') ?? 'POST';
  const type = text(child(entry, 'resource'), 'resourceType');
  return method === 'PUT' && type !== undefined && !['DocumentReference', 'Bundle'].includes(type) ? 'POST' : method;
}

/** For a PATCH or PUT entry, the place of the letter that replaces the document which it names; else -1. */
export function replacementFor(entry: Element, letters: Letter[]): number {
  const url = text(child(entry, 'request'), 'url');
  const resource = child(entry, 'resource');
  const names = [
    url?.includes('?') ? identifierInQuery(url)?.value : /DocumentReference\/([^/]+)/.exec(url ?? '')?.[1],
    ...[...identifiers(resource, 'masterIdentifier'), ...identifiers(resource)].map(({ value }) => value),
  ].flatMap((name) => (name ? canonical(name) : []));
  return letters.findIndex(({ replaces }) => replaces && names.includes(canonical(replaces.value)));
}

function checkRequest(entry: Element, path: string, letters: Letter[], findings: Findings): void {
  const method = methodOf(entry);
  const resource = child(entry, 'resource');
  const request = child(entry, 'request');
  const url = text(request, 'url')?.split('?')[0] ?? '';
  const named = request?.method === 'PUT' ? undefined : /(?:^|\/)([A-Za-z]+)\/?$/.exec(url)?.[1];
  if (method !== 'POST' && !supersedes(method, resource)) {
    const fault =
      'An entry may POST any resource, PUT one that is not a document, ' +
      'or PATCH or PUT a replaced DocumentReference to the status superseded. ' +
      'Nothing else can be read, changed or deleted in a transaction.';
    findings.refuse(fault, `${path}.request.method`, { code: 'not-supported' });
  } else if (method !== 'POST' && replacementFor(entry, letters) < 0) {
    const fault =
      'No new document replaces the one that this entry supersedes. ' +
      'Give one a relatesTo with the code replaces, whose target has the id or identifier in this url.';
    findings.refuse(fault, `${path}.request.url`);
  } else if (!isResource(resource)) {
    findings.refuse('A POST needs a resource.', `${path}.resource`, { code: 'required', status: 400 });
  } else if (method === 'POST' && named && named.toLowerCase() !== resource.resourceType.toLowerCase()) {
    const fault = "The url of a POST must be the type of the entry's resource.";
    findings.refuse(fault, `${path}.request.url`, { code: 'value', status: 400 });
  }
}

function supersedes(method: string, resource: Element | undefined): boolean {
  if (method === 'PUT') return resource?.resourceType === 'DocumentReference' && resource.status === 'superseded';
  const [operation, ...more] = children(resource, 'parameter');
  const part = (name: string): string | undefined => {
    const found = children(operation, 'part').find((one) => one.name === name);
    return text(found, 'valueCode') ?? text(found, 'valueString');
  };
  const asked = [part('type'), part('path'), part('value')].join();
  return method === 'PATCH' && more.length === 0 && asked === 'replace,DocumentReference.status,superseded';
}

function checkList(list: Located, letters: Letter[], { findings, practice }: ReadContext): void {
  const { resource, path } = list;
  const codes = codings(children(resource, 'code')).map(({ code }) => code);
  if (codes.includes('folder')) {
    findings.warn('PartialFolderContentNotProcessed: the List can be read, but an inbox has no folders.', path);
  }
  if (!codes.includes('submissionset')) return;

  const numbers = new Set(subjectNumbers(list));
  const items = children(resource, 'entry').map((entry) => follow(list, child(entry, 'item'), 'DocumentReference'));
  const listed = letters.filter((letter) => items.some((item) => item?.path === letter.path));
  if (numbers.size > 0 && listed.some(({ patient }) => patient?.nhsNumber && !numbers.has(patient.nhsNumber))) {
    const fault = "There is doubt over which patient is meant: the SubmissionSet's is not its documents'.";
    findings.refuse(fault, `${path}.subject`, { code: 'conflict', spine: 'INVALID_NHS_NUMBER' });
  }
  const recipients = children(resource, 'extension')
    .filter((extension) => text(extension, 'url')?.endsWith('/ihe-intendedRecipient'))
    .flatMap((extension) => children(extension, 'valueReference'));
  checkRecipients(organisations(list, recipients), practice, findings, {
    text: 'The SubmissionSet is addressed to another organisation.',
    expression: `${path}.extension`,
  });
}
