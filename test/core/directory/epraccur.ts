/** A row of the ODS file: 27 columns, of a practice that does not exist. */
export function epraccurRow(code: string, name: string, status = 'A'): string[] {
  const address = ['1, MILL LANE', '', 'WRENFIELD', 'EXAMPLESHIRE', '', 'ZZ99 9ZZ'];
  const rest = ['B', '99Z', '20130401', '', '01632 960000', '', '', '', '0', '', '99Z', '', '4', ''];
  return [code, name, 'Y99', 'Q99', ...address, '19740401', status === 'C' ? '20200331' : '', status, ...rest];
}

export function asPublished(rows: string[][]): string {
  return rows.map((row) => `${row.map((cell) => `"${cell.replaceAll('"', '""')}"`).join()}\r\n`).join('');
}
