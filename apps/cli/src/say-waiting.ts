/** On standard error, as standard output is the command's result. */
export function sayWaiting(reason: string): void {
  process.stderr.write(`gpdocs: ${reason}\n`);
}
