import { Command, CommanderError, InvalidArgumentError } from 'commander';
import type { TokenOptions } from './commands/token';

const WRONG_CALL = 2;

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
  .option('--demo', 'local mode only: file the example letters for a made-up practice, and say what to try next')
  .action(async (options: { demo?: boolean }) => (await import('./commands/serve.js')).serve(options));

program
  .command('migrate')
  .description('bring the database schema up to date')
  .action(async () => (await import('./commands/migrate.js')).migrateSchema());

program
  .command('audit')
  .description('work with the audit trail')
  .command('verify')
  .description('check that no record has been changed or removed; exits 0 if the trail is whole')
  .action(async () => (await import('./commands/audit-verify.js')).auditVerify());

program
  .command('token')
  .description('print a token of the local issuer; with no flags it can do everything for the demo practice')
  .option('--client <id>', 'the sender (default: demo-hospital)', text)
  .option('--scope <scope>', 'a scope; may be repeated (default: all of them)', repeatable)
  .option('--ods <code>', 'a practice whose inbox it opens; may be repeated (default: Y99901)', repeatable)
  .option('--expires <seconds>', 'how long it lasts (default: 3600)', seconds)
  .action(async (options: TokenOptions) => (await import('./commands/token.js')).token(options));

program.parseAsync().catch((error: unknown) => {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : WRONG_CALL;
    return;
  }
  process.stderr.write(`gpdocs: ${error instanceof Error ? error.message : String(error)}\n`, () => {
    // A start that failed half way may have left connections open.
    process.exit(1);
  });
});
