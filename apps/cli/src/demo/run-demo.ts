import { readFile } from 'node:fs/promises';
import { extname, join, relative } from 'node:path';
import type { DocumentView } from '@gpdocs/api';
import { DEMO, LocalIssuer } from '@gpdocs/auth';
import { child, children, type Element, text } from '@gpdocs/fhir';
import { HL7V2_MEDIA_TYPE } from '@gpdocs/hl7v2';
import type { Settings } from '@gpdocs/platform';
import { nextSteps } from './next-steps';

/** This file runs from dist/apps/cli/src/demo. */
const PACKAGE_ROOT = join(__dirname, '..', '..', '..', '..', '..');
const DOCUMENTS = `/api/v1/gp-practice/${DEMO.practice}/documents`;
const MESSAGES = `/fhir/${DEMO.practice}/STU3/$process-message`;
const A_DAY = 24 * 60 * 60;

const EXAMPLES = [
  { file: 'discharge-summary.json', path: DOCUMENTS },
  { file: 'consultation-v1.xml', path: MESSAGES, workflow: 'GPFED_CONSULT_REPORT' },
  { file: 'send-document-v2.xml', path: MESSAGES, workflow: 'GPCONNECT_SEND_DOCUMENT' },
  { file: 'discharge-summary.hl7', path: `/hl7/${DEMO.practice}` },
];

const MEDIA_TYPES: Record<string, string> = {
  '.json': 'application/fhir+json',
  '.xml': 'application/fhir+xml',
  '.hl7': HL7V2_MEDIA_TYPE,
};

type Call = (method: string, path: string, body?: Buffer | string, headers?: object) => Promise<Response>;

/** Does the main job over HTTP, as any sender would. On a later start the examples are repeats, and file nothing new. */
export async function runDemo(settings: Settings, url: string): Promise<void> {
  const token = await new LocalIssuer(settings).issue({
    client: DEMO.client,
    scopes: DEMO.scopes,
    ods: DEMO.practice,
    expiresInSeconds: A_DAY,
  });
  const call: Call = (method, path, body, headers) =>
    fetch(url + path, {
      method,
      body,
      headers: { authorization: `Bearer ${token}`, accept: 'application/json', ...headers },
    });

  // Registering again would undo whatever has been set on it since.
  const registration = `/api/v1/admin/practices/${DEMO.practice}`;
  if ((await call('GET', registration)).status === 404) {
    await call('PUT', registration, JSON.stringify({ name: DEMO.name }), { 'content-type': 'application/json' });
    const list = await readFile(join(PACKAGE_ROOT, 'examples', 'patients.csv'));
    await call('PUT', `/api/v1/gp-practice/${DEMO.practice}/patients`, list, { 'content-type': 'text/csv' });
  }
  const lines = ['', `gpdocs is running at ${url}`, '', `Letters for ${DEMO.name} (${DEMO.practice}), all made up:`];
  for (const example of EXAMPLES) lines.push(`  ${example.file.padEnd(24)} ${await submit(call, example)}`);
  const examples = relative(process.env.INIT_CWD ?? '.', join(PACKAGE_ROOT, 'examples')) || '.';
  process.stdout.write([...lines, '', nextSteps({ url, token, examples })].join('\n'));
}

async function submit(call: Call, { file, path: route, workflow }: (typeof EXAMPLES)[number]): Promise<string> {
  const response = await call('POST', route, await readFile(join(PACKAGE_ROOT, 'examples', file)), {
    'content-type': MEDIA_TYPES[extname(file)],
    ...(workflow && { 'mex-workflowid': workflow }),
  });
  if (!response.ok) {
    const [issue] = children((await response.json()) as Element, 'issue');
    return `refused (${response.status}): ${text(child(issue, 'details'), 'text')}`;
  }
  const tracked = await call('GET', `/api/v1/submissions/${response.headers.get('x-submission-id')}`);
  const [document] = ((await tracked.json()) as { documents: Pick<DocumentView, 'id' | 'queue'>[] }).documents;
  // An ACK has the status 200 even when it refuses.
  if (!document) return `refused: ${(await response.text()).split('\r')[1]}`;
  const path = `${DOCUMENTS}/${document.id}`;
  const { match, flags = [] } = (await (await call('GET', path)).json()) as Partial<DocumentView>;
  const notes = [
    ...(match ? [`The patient matches ${match.source === 'list' ? "the practice's list" : 'PDS'}.`] : []),
    ...flags.map(({ code, message }) => `Flagged ${code}: ${message}`),
  ];
  return [`queue ${document.queue.padEnd(13)} ${path}`, ...notes].join('\n    ');
}
