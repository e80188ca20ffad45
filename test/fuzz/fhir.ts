import { deepStrictEqual, strictEqual } from 'node:assert';
import { isError, OutcomeError, parseResource, serialise } from '@gpdocs/fhir';
import { fhirStandard } from '@gpdocs/fhir-letters';
import { itk3Reader, readAnswer, transferOfCareReader } from '@gpdocs/itk3';
import * as r4 from '@gpdocs/r4';
import { Validator } from '@gpdocs/validation';
import * as build from '../support/builders';
import type { Target } from './fuzz';
import { mutateBytes, mutatePiece, mutateTree } from './mutate';
import type { Random } from '../support/random';
import { readLetters } from './read-letters';

const validator = new Validator();

const ROUTES = [
  [r4.gpTransactionReader, build.gpTransaction],
  [r4.transactionReader, build.mhdTransaction],
  [r4.documentReferenceReader(), build.documentReference],
  [r4.documentBundleReader, build.r4Document],
  [r4.r4MessageReader, build.r4Message],
  [itk3Reader('GPCONNECT_SEND_DOCUMENT'), build.sendDocument],
  [itk3Reader('GPFED_CONSULT_REPORT'), (options) => build.sendDocument({ ...options, version: 1 })],
  [itk3Reader('TOC_FHIR_IP_DISCH'), build.tocMessage],
  [transferOfCareReader, build.tocDocument],
] as const;

const CODES = ['entered-in-error', 'superseded', 'amended', 'replaces', 'appends', 'PUT', 'DELETE', 'R', 'old'];
const KINDS = ['Patient', 'Binary', 'Bundle', 'List', 'Composition', 'Patient/1', 'Patient?identifier=|', 'text/html'];
const SYNTAX = {
  json: [...'{}[]",:\\ ', 'null', '\\u0000', '\\ud800', '\\n', '\\/', '-0.0e-0', '{"a":', '"extension":[{', '//'],
  xml: [
    ...`<>/&"'=: `,
    '<a>',
    '</',
    '<!--',
    '-->',
    '<![CDATA[',
    '<?a',
    '?>',
    '<!DOCTYPE a>',
    '&#0;',
    '&#xA;',
    '&nbsp;',
  ],
};
const MARKUP = [
  '<div xmlns="http://www.w3.org/1999/xhtml">',
  '<table>',
  '<td colspan="999">',
  '<img src="#a"/>',
  '<p>',
];

/** A letter for each route, with a short attachment and a long one, and with ids that are the same in every run. */
function seedsOf(format) {
  const fixed = { nhsNumber: '9999999999', date: '2026-01-05T09:30:00+00:00' };
  const kinds = [{}, { replaces: 'earlier', attachments: [build.pdf('A', 13_000), build.pdf('B')] }];
  return ROUTES.flatMap(([{ version }, make], route) =>
    kinds.map((kind) => {
      const ids = [];
      const text = serialise(make({ ...fixed, ...kind }), version, format).replace(/\w{8}(-\w{4}){3}-\w{12}/g, (id) => {
        const place = ids.includes(id) ? ids.indexOf(id) : ids.push(id) - 1;
        return `00000000-0000-4000-8000-${String(place).padStart(12, '0')}`;
      });
      return Buffer.concat([Buffer.of(route), Buffer.from(text)]);
    }),
  );
}

function mutateJson(body: Buffer, donor: Buffer, random: Random) {
  let tree;
  try {
    tree = JSON.parse(body.toString());
    mutateTree(tree, JSON.parse(donor.toString()), [...CODES, ...KINDS], random);
    return Buffer.from(JSON.stringify(tree));
  } catch {
    return body;
  }
}

function mutateXml(body: Buffer, _donor: Buffer, random: Random) {
  const [value, leaf, branch] = [/(?<=value=")[^"]*/g, /<\w+ [^<>]*\/>/g, /<(\w+)>.{0,900}?<\/\1>/g];
  return mutatePiece(body, random.pick([value, leaf, branch]), [...CODES, ...KINDS], random);
}

/** An input's first byte chooses its route. */
export function fhirTarget(format: 'json' | 'xml'): Target {
  const seeds = seedsOf(format);
  const mutateParts = format === 'json' ? mutateJson : mutateXml;
  return {
    seeds,
    mutate(input, random) {
      const body = random.below(4)
        ? mutateParts(input.subarray(1), random.pick(seeds).subarray(1), random)
        : mutateBytes(input.subarray(1), [...SYNTAX[format], ...MARKUP], random);
      return Buffer.concat([Buffer.of(random.below(40) ? input[0] : random.below(ROUTES.length)), body]);
    },
    async check(input) {
      const [[reader], body] = [ROUTES[input[0]], input.subarray(1)];
      const { outcome } = await readLetters(fhirStandard(validator, reader), body);
      await checkTree(body, reader.version);
      return outcome;
    },
  };
}

/** What we read from JSON is what the language reads, and a valid resource survives being written in either format. */
async function checkTree(body: Buffer, version) {
  const parsed = await parseResource(body, { version }).catch((error) => {
    if (!(error instanceof OutcomeError)) throw error;
  });
  if (!parsed) return;
  readAnswer(parsed.resource);
  if ((await validator.validate(parsed)).some(isError)) return;
  const plain = ({ resource }) => JSON.parse(serialise(resource, version, 'json'), withoutSpelling);
  if (parsed.format === 'json' && isJson(body))
    deepStrictEqual(plain(parsed), JSON.parse(body.toString(), withoutSpelling), 'JSON is misread.');
  for (const format of ['json', 'xml'] as const) {
    const again = await parseResource(Buffer.from(serialise(parsed.resource, version, format)), { version });
    deepStrictEqual(plain(again), plain(parsed), `It does not survive being written as ${format}.`);
    strictEqual((await validator.validate(again)).find(isError)?.text, undefined, `It is invalid as ${format}.`);
  }
}

/** XHTML and base64 may each be written in many ways that mean the same. */
function withoutSpelling(key: string, value) {
  // XML has no place for an id of the narrative, other than within it.
  if (key === '_div') return undefined;
  if (key.startsWith('_')) return withoutEmpty(value);
  if (typeof value !== 'string') return value;
  if (key === 'div') return value.replace(/<[^>]*>|&[^;]*;|[^a-z]/g, '');
  return key === 'data' || key === 'content' ? Buffer.from(value, 'base64').toString('base64') : value;
}

/** Nor has XML a way to write `"_name": {}`, which adds nothing to a value. */
function withoutEmpty(extras) {
  const kept = [extras].flat().map((extra) => (JSON.stringify(extra) === '{}' ? null : extra));
  if (kept.every((extra) => extra === null)) return undefined;
  return Array.isArray(extras) ? kept : extras;
}

function isJson(body: Buffer) {
  try {
    return !body.toString().includes('\ufffd') && Boolean(JSON.parse(body.toString()));
  } catch {
    return false;
  }
}
