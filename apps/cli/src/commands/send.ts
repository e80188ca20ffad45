import { randomUUID } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { children, OutcomeError } from '@gpdocs/fhir';
import { Settings } from '@gpdocs/platform';
import { type Tokens, tokensFor } from '../send/credentials';
import { listFiles } from '../send/files';
import { Halt, type SendOptions, Unsendable } from '../send/options';
import { type Result, resultOf, resultOfAck, warningsIn } from '../send/result';
import { routeFor, type Submission } from '../send/route';
import { checkedUrl, Transport } from '../send/transport';
import { WrongCall } from '../wrong-call';

const NOT_ALL_STORED = 1;
const ABOUT_THE_CALLER = [401, 403, 404];

interface Service {
  url: string;
  tokens: Tokens;
  transport: Transport;
}

export async function send(paths: string[], options: SendOptions): Promise<void> {
  const settings = Settings.load(process.env, []);
  const given = options.url ?? settings.env.GPDOCS_PUBLIC_URL ?? `http://127.0.0.1:${settings.env.PORT}`;
  const url = checkedUrl(given, settings).replace(/\/+$/, '');
  const transport = new Transport(options.retries, (line) => process.stderr.write(`${line}\n`));
  const service = { url, transport, tokens: tokensFor(options, settings, url, transport) };
  const { files, skipped, foundBare } = await listFiles(paths, options);
  if (foundBare > 1 && !options.samePatient) {
    throw new WrongCall(
      `Nothing was sent: ${foundBare} PDFs or other bare files were found in folders, and one --nhs-number would apply to them all. ` +
        "Send each patient's files apart, or give --same-patient if they are all about one.",
    );
  }
  for (const { path, reason } of skipped) print(`${path}: skipped, as ${reason}`);
  if (!(await sendAll(files, options, service))) process.exitCode = NOT_ALL_STORED;
}

/** One at a time and in order, so that a replacement follows what it replaces. True if all are stored. */
async function sendAll(files: string[], options: SendOptions, service: Service): Promise<boolean> {
  const counts = new Map([['stored', 0]]);
  for (const [index, file] of files.entries()) {
    const { verdict, submissionId, notes, halts } = await sendOne(file, options, service);
    print(`[${index + 1}/${files.length}] ${file}: ${verdict}${submissionId ? ` (submission ${submissionId})` : ''}`);
    for (const note of notes) print(`    ${note}`);
    counts.set(verdict, (counts.get(verdict) ?? 0) + 1);
    if (halts && index + 1 < files.length) counts.set('not sent', files.length - index - 1);
    if (halts) break;
  }
  print(`${[...counts].map(([verdict, count]) => `${count} ${verdict}`).join(', ')}.`);
  return [...counts.keys()].every((verdict) => verdict === 'stored' || verdict === 'already stored');
}

async function sendOne(file: string, options: SendOptions, service: Service): Promise<Result & { halts?: boolean }> {
  try {
    const bytes = await readFile(file).catch(({ code }: NodeJS.ErrnoException) => {
      throw new Unsendable(`It cannot be read (${code}).`);
    });
    return await submit(await routeFor(bytes, options, file), service);
  } catch (error) {
    if (error instanceof Halt) return { verdict: 'failed', notes: [error.message], halts: true };
    if (error instanceof Unsendable) return { verdict: 'refused', notes: [error.message] };
    if (!(error instanceof OutcomeError)) throw error;
    return { verdict: 'refused', notes: error.issues.map(({ text, line }) => (line ? `Line ${line}: ${text}` : text)) };
  }
}

async function submit({ path, headers, body }: Submission, service: Service): Promise<Result & { halts: boolean }> {
  const fixed = {
    ...headers,
    accept: 'application/fhir+json',
    prefer: 'return=OperationOutcome',
    'x-request-id': randomUUID(),
  };
  const answer = await service.transport.request(service.url + path, async () => ({
    method: 'POST',
    headers: { ...fixed, authorization: `Bearer ${await service.tokens()}` },
    body,
  }));
  const result = {
    ...((await resultOfAck(answer)) ?? resultOf(path, answer)),
    halts: ABOUT_THE_CALLER.includes(answer.status),
  };
  if (answer.status >= 300 || !result.submissionId || !path.endsWith('$process-message')) return result;
  // Those that a repeat gains are not among the first submission's.
  const gained = [...(answer.headers.get('warning') ?? '').matchAll(/"([^"]+)"/g)].map(
    ([, text]) => `warning: ${text}`,
  );
  const warnings = [...gained, ...(await warningsOf(result.submissionId, service))];
  return { ...result, notes: result.verdict === 'stored' ? warnings : [...result.notes, ...warnings] };
}

/** The answer to a message need not list its warnings. */
async function warningsOf(submissionId: string, { url, tokens, transport }: Service): Promise<string[]> {
  const ask = async (): Promise<RequestInit> => ({ headers: { authorization: `Bearer ${await tokens()}` } });
  const answer = await transport.request(`${url}/api/v1/submissions/${submissionId}`, ask).catch(() => undefined);
  return answer?.status === 200 ? warningsIn(children(answer.json, 'issues')) : ['Its warnings could not be fetched.'];
}

/** A file's name and a server's words must not steer the terminal. */
function print(line: string): void {
  process.stdout.write(`${line.replace(/\p{Cc}/gu, '\uFFFD')}\n`);
}
