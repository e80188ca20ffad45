import { Command, CommanderError, InvalidArgumentError } from 'commander';
import type { AuditFilter } from '@gpdocs/audit';
import type { PracticeOptions, SenderOptions } from './commands/directory';
import type { GrantOptions } from './commands/grants';
import type { TokenOptions } from './commands/token';
import type { ValidateOptions } from './commands/validate';
import type { SendOptions } from './send/options';
import { WRONG_CALL, WrongCall } from './wrong-call';

const program = new Command('gpdocs').description('Clinical letters for NHS GP practices').exitOverride();

function text(value: string): string {
  if (value.trim() === '') throw new InvalidArgumentError('It must not be empty.');
  return value;
}

function repeatable(value: string, earlier: string[] = []): string[] {
  return [...earlier, text(value)];
}

function seconds(value: string): number {
  if (!/^[1-9]\d{0,9}$/.test(value)) throw new InvalidArgumentError('It must be a whole number of seconds, above 0.');
  return Number(value);
}

program
  .command('serve')
  .description('run the service')
  .option('--demo', 'local mode only: send the example letters to a made-up practice, and say what to try next')
  .action(async (options: { demo?: boolean }) => (await import('./commands/serve.js')).serve(options));

program
  .command('migrate')
  .description('bring the database schema up to date')
  .action(async () => (await import('./commands/migrate.js')).migrateSchema());

const audit = program.command('audit').description('work with the audit trail');

audit
  .command('verify')
  .description('check that no record has been changed or removed; exits 0 if the trail is whole')
  .action(async () => (await import('./commands/audit-verify.js')).auditVerify());

audit
  .command('export')
  .description('print the trail as FHIR R4 AuditEvents, one on each line, oldest first')
  .option('--from <time>', 'the first date or time', text)
  .option('--to <time>', 'the last date or time, all of which is included', text)
  .option('--practice <ods>', "only this practice's records", text)
  .option('--document <id>', "only this document's records", text)
  .option('--action <action>', 'only this action, such as submit or purge', text)
  .action(async (filter: AuditFilter) => (await import('./commands/audit-export.js')).auditExport(filter));

const practices = program.command('practices').description('work with the list of practices; needs no token');

const TOKEN_URL = "that endpoint's OAuth2 token address";
const CLIENT_ID = 'our client id there; the secret is read from GPDOCS_ENDPOINT_SECRET';

practices
  .command('add')
  .description('register a practice; of one that is registered, change only what is given')
  .argument('<ods>', "the practice's code")
  .option('--name <text>', 'needed for a new practice', text)
  .option('--active', 'open it')
  .option('--inactive', 'close it')
  .option('--successor <ods>', 'the practice that takes its letters once it has closed', text)
  .option('--no-successor', 'remove its successor')
  .option(
    '--route <type/care-setting=queue>',
    'either code may be left out; may be repeated; replaces its routes',
    (route: string, earlier?: string[] | false) => repeatable(route, earlier === false ? [] : earlier),
  )
  .option('--no-route', 'remove its routes')
  .option('--forward <url>', 'the FHIR base that its letters are pushed to', text)
  .option('--no-forward', 'stop forwarding')
  .option('--token-url <url>', TOKEN_URL, text)
  .option('--client-id <id>', CLIENT_ID, text)
  .option('--mesh-from <mailbox>', 'our mailbox that sends its letters on', text)
  .option('--mesh-to <mailbox>', 'patient, lookup or a mailbox id', text)
  .option('--no-mesh', 'stop delivering by MESH')
  .action(async (ods: string, options: PracticeOptions) =>
    (await import('./commands/directory.js')).addPractice(ods, options),
  );

practices
  .command('list')
  .description('print every practice, one on each line')
  .option('--json', 'as the API gives them')
  .action(async (options: { json?: boolean }) => (await import('./commands/directory.js')).listPractices(options));

practices
  .command('import')
  .description('register, rename and close practices from the ODS file; a file with any fault changes nothing')
  .argument('<file>', 'epraccur, as published or as a spreadsheet saves it in CSV')
  .action(async (file: string) => (await import('./commands/practices-import.js')).importPractices(file));

const senders = program.command('senders').description('work with the registered senders; needs no token');

senders
  .command('add')
  .description('register a sender; of one that is registered, change only what is given')
  .argument('<client>', 'its client id, or mesh: and its mailbox')
  .option('--name <text>', 'what practices see (default: its client id)', text)
  .option('--active', 'let it send again')
  .option('--inactive', 'stop it: its submissions are refused')
  .option('--responses <url>', 'the FHIR base that takes the responses to its asynchronous messages', text)
  .option('--no-responses', 'remove that endpoint')
  .option('--token-url <url>', TOKEN_URL, text)
  .option('--client-id <id>', CLIENT_ID, text)
  .action(async (client: string, options: SenderOptions) =>
    (await import('./commands/directory.js')).addSender(client, options),
  );

senders
  .command('list')
  .description('print every registered sender, one on each line')
  .option('--json', 'as the API gives them')
  .action(async (options: { json?: boolean }) => (await import('./commands/directory.js')).listSenders(options));

const grants = program.command('grants').description('say what a client or a person may do; needs no token');

grants
  .command('add')
  .description('give rights, beside any that the subject has; the first operator needs --scope gpdocs/admin')
  .argument('<subject>', "a client's id, or a person's sub")
  .option('--scope <scope>', 'such as system/DocumentReference.rs; may be repeated', repeatable)
  .option('--ods <code>', 'a practice whose inbox it opens; may be repeated', repeatable)
  .option('--sender <client>', 'the sender that a person acts for on the pages', text)
  .option('--name <text>', 'for operators to know the subject by', text)
  .action(async (subject: string, options: GrantOptions) =>
    (await import('./commands/grants.js')).addGrant(subject, options),
  );

grants
  .command('list')
  .description('print every grant, one on each line')
  .option('--json', 'as the API gives them')
  .action(async (options: { json?: boolean }) => (await import('./commands/grants.js')).listGrants(options));

grants
  .command('remove')
  .description("take all of a subject's grant away")
  .argument('<subject>', "a client's id, or a person's sub")
  .action(async (subject: string) => (await import('./commands/grants.js')).removeGrant(subject));

program
  .command('keys')
  .description('work with the encryption keys')
  .command('rotate')
  .description('re-wrap the data keys with the first key in GPDOCS_KEYS; safe while serving, and to run again')
  .action(async () => (await import('./commands/keys-rotate.js')).rotateKeys());

program
  .command('purge')
  .description('remove what is past its retention period now, as workers do every hour')
  .action(async () => (await import('./commands/purge.js')).purge());

program
  .command('token')
  .description('print a token of the local issuer; with no flags it can do everything for the demo practice')
  .option('--client <id>', 'the sender (default: demo-hospital)', text)
  .option('--scope <scope>', 'a scope; may be repeated (default: all of them)', repeatable)
  .option('--ods <code>', 'a practice whose inbox it opens; may be repeated (default: Y99901)', repeatable)
  .option('--expires <seconds>', 'how long it lasts (default: 3600)', seconds)
  .action(async (options: TokenOptions) => (await import('./commands/token.js')).token(options));

function fhirVersion(value: string): string {
  if (!/^(R4|STU3)$/i.test(value)) throw new InvalidArgumentError('It must be R4 or STU3.');
  return value.toUpperCase();
}

program
  .command('validate')
  .description(
    'check FHIR files offline, with no inbox rules, or say what would be read from HL7 v2; exits 0 if all are valid, and 1 if not',
  )
  .argument('<file...>', 'FHIR resources, as JSON or XML; HL7 v2 messages')
  .option('--fhir <version>', 'R4 or STU3 (default: R4, unless the file names an STU3 profile)', fhirVersion)
  .option('--load <path>', 'a definition file, a folder or a FHIR package; may be repeated', repeatable)
  .option('--profile <url|file>', 'a profile to apply, beside those in meta.profile; may be repeated', repeatable)
  .option('--unlabelled-nhs-number', 'read a bare number in PID-2 or PID-19 of an HL7 v2 message as the NHS number')
  .option('--json', 'print one OperationOutcome for each file, each on a line')
  .action(async (files: string[], options: ValidateOptions) =>
    (await import('./commands/validate.js')).validate(files, options),
  );

function matching(pattern: RegExp, expected: string): (value: string) => string {
  return (value) => {
    if (!pattern.test(value.trim())) throw new InvalidArgumentError(`It must be ${expected}.`);
    return value.trim();
  };
}

const snomedCode = matching(/^\d{6,18}$/, 'a SNOMED CT code, such as 373942005 for a discharge summary');
const isoDate = matching(/^\d{4}-\d\d-\d\d(T\S+)?$/, 'written as 2026-03-02');
const word = matching(/^[\w.:-]+$/, 'one word');
const count = (value: string): number => Number(matching(/^\d{1,3}$/, 'a whole number')(value));

program
  .command('send')
  .description('submit letters, each by the route that suits it; exits 0 if all are stored, and 1 if not')
  .argument(
    '<file...>',
    'FHIR as JSON or XML; HL7 v2; bare PDF, Word, RTF, HTML, XML, text or image files; or folders of them',
  )
  .requiredOption('--practice <ods>', "the practice to send to, or `registered` for the patient's own", text)
  .option('--url <url>', 'the service (default: GPDOCS_PUBLIC_URL, else PORT on this machine)', text)
  .option('--token <jwt>', 'a bearer token (default: GPDOCS_TOKEN; in local mode, a local token)', text)
  .option('--client-id <id>', 'the sender, whose secret is in GPDOCS_CLIENT_SECRET (default: GPDOCS_CLIENT_ID)', text)
  .option('--token-url <url>', "the token endpoint (default: the one in the service's smart-configuration)", text)
  .option('--fhir <version>', 'R4 or STU3, for a document or a message (default: told from the file)', fhirVersion)
  .option(
    '--workflow <id>',
    'the MESH workflow of an ITK3 message (default: Send Document 2, or by its event Transfer of Care)',
    word,
  )
  .option('--encoding <name>', 'for files that are not UTF-8 and do not say so, such as windows-1252', word)
  .option('--retries <count>', 'further tries after a lost connection, a 429 or a 5xx', count, 4)
  .optionsGroup('For a bare file, such as a PDF (they apply to every one in the call):')
  .option('--nhs-number <number>', "the patient's NHS number; needed", text)
  .option('--type <code>', 'the kind of letter, as a SNOMED CT code; needed', snomedCode)
  .option('--same-patient', 'every bare file in the folders is about this one patient; needed if they hold several')
  .option('--verified', 'the NHS number has been traced and verified')
  .option('--family <name>', 'the family name', text)
  .option('--given <name>', 'a given name; may be repeated', repeatable)
  .option('--birth-date <date>', 'as 1958-04-23', isoDate)
  .option('--care-setting <code>', 'a SNOMED CT code', snomedCode)
  .option('--title <text>', "the letter's title", text)
  .option('--date <date>', "the letter's date (default: when it arrives)", isoDate)
  .option('--identifier <text>', 'your own reference; a new one sends the same PDF as a new letter', text)
  .action(async (files: string[], options: SendOptions) => (await import('./commands/send.js')).send(files, options));

program.parseAsync().catch((error: unknown) => {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : WRONG_CALL;
    return;
  }
  if (error instanceof WrongCall) {
    process.stderr.write(`gpdocs: ${error.message}\n`);
    process.exitCode = WRONG_CALL;
    return;
  }
  process.stderr.write(`gpdocs: ${error instanceof Error ? error.message : String(error)}\n`, () => {
    // A start that failed half way may have left connections open.
    process.exit(1);
  });
});
