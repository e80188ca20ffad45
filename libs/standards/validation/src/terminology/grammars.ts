/** STU3 binds to these by the address of the standard, where R4 has value sets. */
export const STANDARDS: ReadonlyMap<string, string> = new Map([
  ['http://www.rfc-editor.org/bcp/bcp13.txt', 'urn:ietf:bcp:13'],
  ['http://tools.ietf.org/html/bcp47', 'urn:ietf:bcp:47'],
]);

/** Code systems too open to list, whose codes we judge by their form. */
export const GRAMMARS: ReadonlyMap<string, (code: string) => boolean> = new Map([
  ['urn:ietf:bcp:47', (code: string) => /^([A-Za-z]{2,3}|[xXiI](?=-))(-[A-Za-z0-9]{1,8}){0,12}$/.test(code)],
  // FHIR itself writes media types as "xml" and "json" in places, so no form is wrong.
  ['urn:ietf:bcp:13', () => true],
  ['urn:iso:std:iso:4217', (code: string) => /^[A-Z]{3}$/.test(code)],
  ['urn:iso:std:iso:3166', (code: string) => /^([A-Z]{2,3}|\d{3})$/.test(code)],
]);
