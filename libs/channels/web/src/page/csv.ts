import type { Readable } from 'node:stream';
import type { FastifyReply } from 'fastify';

// A spreadsheet must not run a cell that starts like a formula.
export const CSV_OPTIONS = { escape_formulas: true, quoted: true, record_delimiter: 'windows' } as const;

export async function sendCsv(reply: FastifyReply, name: string, body: string | Readable): Promise<void> {
  await reply
    .type('text/csv; charset=utf-8')
    .header('content-disposition', `attachment; filename="${name}.csv"`)
    .send(body);
}
