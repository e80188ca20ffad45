import fc from 'fast-check';
import { serialise } from '@gpdocs/fhir';
import {
  documentReference,
  gpTransaction,
  mhdTransaction,
  pdf,
  r4Document,
  r4Message,
  sendDocument,
  tocMessage,
} from '../../support/builders';
import { useService } from '../../support/service';
import { sha256 } from '../../support/sha256';

const SEARCH = { numRuns: Number(process.env.GPDOCS_TEST_RUNS ?? 40), endOnFailure: true };
const NHS_NUMBER = '9999999999';

const ROUTES = [
  { name: 'the GP practice route', version: 'R4', build: gpTransaction, path: '/api/v1/gp-practice/%/documents' },
  { name: 'an MHD transaction', version: 'R4', build: mhdTransaction, path: '/fhir/%/R4' },
  { name: 'a DocumentReference', version: 'R4', build: documentReference, path: '/fhir/%/R4/DocumentReference' },
  { name: 'an R4 document', version: 'R4', build: r4Document, path: '/fhir/%/R4/Bundle' },
  { name: 'an R4 message', version: 'R4', build: r4Message, path: '/fhir/%/R4/$process-message' },
  { name: 'Send Document', version: 'STU3', build: sendDocument, path: '/fhir/%/STU3/$process-message' },
  {
    name: 'Transfer of Care',
    version: 'STU3',
    build: tocMessage,
    path: '/fhir/%/STU3/$process-message',
    workflow: 'TOC_FHIR_IP_DISCH',
  },
] as const;

const service = useService({ GPDOCS_RATE_LIMIT: '0' });

/** To a new practice, so that nothing is a repeat. Gives the reply, and the document if one was filed. */
async function send(route, body, format) {
  const practice = await service.practice();
  const headers = { 'content-type': `application/fhir+${format}`, 'mex-workflowid': route.workflow };
  const reply = await practice.sender.post(route.path.replace('%', practice.ods), body, headers);
  return { reply, practice, documents: await practice.items() };
}

const words = fc
  .array(fc.constantFrom(...'aZ09 éßŁ中😀<>&"\'\\/%$#|=+-', ']]>', '&amp;', '\n', '\t'), {
    minLength: 1,
    maxLength: 12,
  })
  .map((parts) => `x${parts.join('')}x`);

const letters = fc.record({
  family: words,
  given: fc.array(words, { minLength: 1, maxLength: 3 }),
  title: words,
  identifier: words,
  event: fc.record({ code: fc.constant('32485007'), display: words }),
  attachments: fc.array(
    fc.tuple(words, fc.nat(40_000)).map(([text, size]) => pdf(text, size)),
    { minLength: 1, maxLength: 3 },
  ),
});

/** Every place in a resource, as its container and key. */
function placesIn(container) {
  return Object.entries(container).flatMap(([key, value]) => [
    [container, key],
    ...(typeof value === 'object' && value ? placesIn(value) : []),
  ]);
}

const CHANGES = [
  (container, key) => (Array.isArray(container) ? container.splice(key, 1) : delete container[key]),
  (container, key) => (container[key] = [container[key], container[key]].flat()),
  (container, key) => (container[key] = Array.isArray(container[key]) ? container[key].toReversed() : [container[key]]),
  (container, key, [other, otherKey]) => (container[key] = structuredClone(other[otherKey])),
  ...[null, '', ' ', 0, -1.5, true, {}, [], [null], [[]], '#', '__proto__', 'x'.repeat(3000), '9999-99-99'].map(
    (value) => (container, key) => (container[key] = structuredClone(value)),
  ),
];

const mutation = fc.record({ place: fc.noBias(fc.nat()), other: fc.noBias(fc.nat()), change: fc.noBias(fc.nat()) });

function mutateResource(resource, { place, other, change }) {
  const places = placesIn(resource);
  const [container, key] = places[place % places.length];
  // Other base64 would be other content, and rightly filed as such.
  if (container.resourceType === 'Binary' || key === 'data') return CHANGES[change % 3](container, key);
  // Half are the changes that leave well-formed FHIR, as those reach furthest.
  CHANGES[(change >> 1) % (change % 2 ? 4 : CHANGES.length)](container, key, places[other % places.length]);
}

/** Drops, repeats or moves whole tags, as a broken template would. */
function mutateXml(xml: string, { place, other, change }) {
  const tags = xml.split(/(?=<)/);
  const [start, elsewhere] = [place % tags.length, other % tags.length];
  const name = /^<(\w+)[^>]*(?<!\/)>/.exec(tags[start])?.[1];
  const length = name ? tags.slice(start).findIndex((tag) => tag.startsWith(`</${name}>`)) + 1 : 1;
  const element = tags.splice(start, length);
  if (change % 3 === 1) tags.splice(start, 0, ...element, ...element);
  if (change % 3 === 2) tags.splice(elsewhere, 0, ...element);
  return tags.join('');
}

describe.each(ROUTES)('$name', (route) => {
  it('gives the same document in JSON and in XML', async () => {
    const property = fc.asyncProperty(letters, async (letter) => {
      const resource = route.build(letter);
      const seen = [];
      for (const format of ['json', 'xml'] as const) {
        const { reply, documents } = await send(route, serialise(resource, route.version, format), format);
        expect([reply.status < 300 || reply.body, documents.length]).toEqual([true, 1]);
        const { id, submissionId, practice, receivedAt, history, attachments, ...document } = documents[0];
        seen.push({ ...document, hashes: attachments.map((attachment) => attachment.sha256) });
      }
      expect(seen[1]).toEqual(seen[0]);
      expect(seen[0]).toMatchObject({
        title: letter.title,
        patient: { family: letter.family, given: letter.given },
        flags: [],
      });
      expect(seen[0].hashes.slice(-letter.attachments.length)).toEqual(letter.attachments.map(sha256));
    });
    await fc.assert(property, { ...SEARCH, numRuns: Math.ceil(SEARCH.numRuns / 10) });
  });

  it('is never mutated into a 5xx, or silently into another patient or attachment', async () => {
    const bytes = pdf('The letter');
    const property = fc.asyncProperty(
      fc.array(mutation, { minLength: 1, maxLength: 2 }),
      fc.constantFrom('json', 'xml'),
      async (mutations, format) => {
        const resource = route.build({
          nhsNumber: NHS_NUMBER,
          careSetting: '789718008',
          event: '32485007',
          attachments: [bytes],
        });
        if (format === 'json') for (const one of mutations) mutateResource(resource, one);
        const body =
          format === 'json'
            ? JSON.stringify(resource)
            : mutations.reduce(mutateXml, serialise(resource, route.version, 'xml'));

        const { reply, practice, documents } = await send(route, body, format);
        expect(reply.status).toBeLessThan(500);
        expect(documents).toHaveLength(reply.status < 300 ? 1 : 0);
        for (const { id, patient, attachments, flags } of documents) {
          const flagged = (code) => flags.some((flag) => flag.code === code);
          if (!flagged('nhs-number-invalid')) expect(patient.nhsNumber).toBe(NHS_NUMBER);
          const kept = attachments.some((attachment) => attachment.sha256 === sha256(bytes));
          if (!flagged('fhir-invalid') && body.includes(bytes.toString('base64'))) expect(kept).toBe(true);
          // The client checks that it is valid FHIR, however invalid its source was.
          expect((await practice.system.get(`/fhir/${practice.ods}/R4/DocumentReference/${id}`)).status).toBe(200);
        }
      },
    );
    await fc.assert(property, SEARCH);
  });
});
