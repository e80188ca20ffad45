import { Command, CommanderError } from 'commander';

const WRONG_CALL = 2;

const program = new Command('gpdocs').description('Clinical letters for NHS GP practices').exitOverride();

program.parseAsync().catch((error: unknown) => {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : WRONG_CALL;
    return;
  }
  process.stderr.write(`gpdocs: ${error instanceof Error ? error.message : String(error)}\n`);
  process.exitCode = 1;
});
