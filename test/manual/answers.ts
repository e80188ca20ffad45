/** What differs from one run to the next. */
const CHANGING: [RegExp, string][] = [
  [/[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}/g, 'UUID'],
  [/\d{4}-\d\d-\d\dT[\d:]{8}\.\d{3}Z/g, 'TIME'],
  [/\b1\.\d{16}\b/g, 'CURSOR'],
  [/\d{14}\+0000(\|\|ACK[^|]*\|)\w+/g, 'TIME$1ID'],
];

const steady = (text) => CHANGING.reduce((result, [pattern, name]) => result.replace(pattern, name), text).trim();

function parseHttp(text) {
  const [head, body = ''] = text.split(/\r?\n\r?\n/);
  const [status, ...lines] = head.split(/\r?\n/);
  const headers = lines.map((line) => /^(.*?): (.*)/.exec(line)).map(([, name, value]) => [name.toLowerCase(), value]);
  return { status, headers: Object.fromEntries(headers), ...(body && { body: JSON.parse(body) }) };
}

/** An answer in the manual may leave out headers and JSON fields, and in XML whatever a `…` comment stands for. */
export function expectAnswer(printed: string, { language, text }) {
  const [actual, shown] = [steady(printed), steady(text)];
  if (language === 'json') {
    expect(JSON.parse(actual)).toMatchObject(JSON.parse(shown));
  } else if (language === 'http') {
    expect(parseHttp(actual)).toMatchObject(parseHttp(shown));
  } else if (language === 'xml') {
    const compact = (xml) => xml.replace(/>\s+</g, '><').trim();
    for (const part of shown.split('<!-- … -->')) expect(compact(actual)).toContain(compact(part));
  } else {
    expect(actual).toBe(shown);
  }
}
