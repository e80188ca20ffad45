import { readFile } from 'node:fs/promises';
import { COMMAND_LINE, AuditModule } from '@gpdocs/audit';
import { DirectoryModule, PracticeImport, type PracticeList, readEpraccur } from '@gpdocs/directory';
import { digest } from '@gpdocs/platform';
import { withModules } from '../with-modules';

export async function importPractices(file: string): Promise<void> {
  const { practices, encoding, headings, sha256 } = await read(file);
  const { added, renamed, closed, reopened } = await withModules([AuditModule, DirectoryModule], (app) =>
    app.get(PracticeImport).apply(COMMAND_LINE, practices, sha256),
  );
  const open = practices.filter(({ active }) => active).length;
  const lines = [
    ...(encoding.startsWith('UTF') ? [] : [`The file is not Unicode, so its names were read as ${encoding}.`]),
    ...(headings.length > 0 ? [`Lines passed over as a title or a header: ${headings.join(', ')}.`] : []),
    `Read ${practices.length} practices: ${open} active, and ${practices.length - open} closed, dormant or proposed.`,
    `Added ${added.length}, renamed ${renamed.length}, closed ${closed.length}, reopened ${reopened.length}.`,
  ];
  process.stdout.write(`${lines.join('\n')}\n`);
}

async function read(file: string): Promise<PracticeList & { sha256: string }> {
  try {
    const bytes = await readFile(file);
    return { ...readEpraccur(bytes), sha256: await digest('sha256', bytes) };
  } catch (cause) {
    throw new Error(`Nothing was imported from ${file}.\n${(cause as Error).message}`, { cause });
  }
}
