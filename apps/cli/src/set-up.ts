import type { INestApplicationContext, Type } from '@nestjs/common';
import { AuditModule } from '@gpdocs/audit';
import { OutcomeError } from '@gpdocs/fhir';
import { withModules } from './with-modules';
import { WrongCall } from './wrong-call';

const PAGE = 500;

/** Runs a command that sets something up. What the API would answer with 400 is a wrong call. */
export async function setUp(modules: Type[], work: (app: INestApplicationContext) => Promise<void>): Promise<void> {
  try {
    await withModules([AuditModule, ...modules], work);
  } catch (error) {
    if (!(error instanceof OutcomeError) || error.status !== 400) throw error;
    throw new WrongCall(error.issues.map(({ text }) => text).join('\n'));
  }
}

/** Prints a line for each item of a list that comes in pages. `none` is for an empty list. */
export async function printAll<Item>(
  pageAfter: (last: Item | undefined, limit: number) => Promise<Item[]>,
  line: (item: Item) => string,
  none?: string,
): Promise<void> {
  let page = await pageAfter(undefined, PAGE);
  if (page.length === 0 && none) process.stdout.write(`${none}\n`);
  while (page.length > 0) {
    process.stdout.write(page.map((item) => `${line(item)}\n`).join(''));
    page = await pageAfter(page.at(-1), PAGE);
  }
}

export function summary(id: string, name: string | null, parts: (string | false | null | undefined)[]): string {
  return `${id}${name ? ` (${name.replace(/\s+/g, ' ')})` : ''}: ${parts.filter(Boolean).join('; ')}`;
}
