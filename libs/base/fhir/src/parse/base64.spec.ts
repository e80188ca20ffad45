import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { Base64Error, cloneElement, isPlaceholder, OutcomeError, parseResource, serialise } from '..';

const parse = (body) => parseResource(Buffer.from(body), { version: 'R4' });
const json = (data) => `{"data":"${data}","contentType":"a/b","resourceType":"Binary"}`;
const xml = (data) => `<Binary xmlns="http://hl7.org/fhir"><data id='d' value="${data}"/>\n<x/></Binary>`;
const wrap = (text, separator) => text.replace(/.{76}/g, `$&${separator}`);

const content = randomBytes(100_001);
const long = content.toString('base64');

async function decode(body) {
  const parsed = await parse(body);
  return parsed.decodeBase64(parsed.resource.data as string);
}

it.each([
  ['plain JSON', json(long)],
  ['JSON with line breaks', json(wrap(long, '\\r\\n'))],
  ['JSON with escapes', json(long.replaceAll('/', '\\/').replaceAll('+', '\\u002B').replaceAll('=', '\\u003d'))],
  ['plain XML', xml(long)],
  ['XML with line breaks', xml(`\n${wrap(long, '\r\n  ')}\n`)],
  ['XML with references', xml(wrap(long, '&#xD;&#10;').replaceAll('+', '&#43;'))],
])('lifts and decodes %s, once', async (_name, body) => {
  const parsed = await parse(body);
  const data = parsed.resource.data as string;
  expect(isPlaceholder(data)).toBe(true);
  expect((await parsed.decodeBase64(data)).equals(content)).toBe(true);
  expect((await parsed.decodeBase64(data)) === (await parsed.decodeBase64(data))).toBe(true);
  expect(serialise(cloneElement(parsed.resource), 'R4', 'json')).toContain(`"data":"${long}"`);
});

describe.each([
  ['short', ''],
  ['long', 'QUJD'.repeat(30_000)],
])('%s base64', (_size, filler) => {
  it.each([
    [`${filler}ABCDEF`, /multiple of 4/],
    [`data:text/plain;base64,${filler}SGVsbG8=`, /"data:" prefix/],
    [`AB*D${filler}`, /position 3/],
    [`AB-_${filler}`, /character outside/],
    [`ABé${filler}`, /character outside/],
    [`QQ==${filler}QQ==`, /after its "=" padding/],
    [`${filler}A===`, /more than two/],
  ])('names fault %#', async (data, cause) => {
    for (const body of [json(data), xml(data)]) {
      const error = await decode(body).catch((thrown) => thrown);
      expect(error).toBeInstanceOf(Base64Error);
      expect(error.message).toMatch(cause);
    }
  });
});

it('takes exactly what the grammar takes', async () => {
  const parsed = await parse('{"resourceType":"Binary"}');
  const grammar = /^([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$/;
  const texts = fc.string({ unit: fc.constantFrom(...'AAAAbbbb9999//++=-_ \n*Ł'), maxLength: 16 });
  await fc.assert(
    fc.asyncProperty(texts, async (text) => {
      const bare = text.replace(/\s/g, '');
      const decoded = await parsed.decodeBase64(text).catch(() => undefined);
      expect(decoded?.toString('hex')).toBe(
        grammar.test(bare) ? Buffer.from(bare, 'base64').toString('hex') : undefined,
      );
    }),
    { numRuns: 1000 },
  );
});

it.each([json(`${long}\n`), json(`${long}\\x`), json(`${long}\\u0000`), xml(`${long}&nbsp;`), xml(`${long}&#0;`)])(
  'still refuses malformed syntax within lifted base64 (%#)',
  (body) => expect(parse(body)).rejects.toBeInstanceOf(OutcomeError),
);

it('leaves a long ordinary string as itself', async () => {
  const lookalike = `<!-- <data value="${long}"/> --><contentType value="${long}"/>`;
  const fromXml = await parse(`<Binary xmlns="http://hl7.org/fhir">${lookalike}</Binary>`);
  const fromJson = await parse(`{"resourceType":"Observation","valueSampledData":{"data":"${long}"}}`);
  expect(fromXml.resource).toEqual({ resourceType: 'Binary', contentType: long });
  expect(fromJson.resource.valueSampledData).toEqual({ data: long });
});

it('counts the lines within lifted base64', async () => {
  const body = xml(wrap(long, '\r\n'));
  const parsed = await parse(body);
  expect(parsed.lineOf(parsed.resource, 'x')).toBe(body.split('\n').length);
});

it('lets the event loop turn while it decodes', async () => {
  let turns = 0;
  let timer = setImmediate(function count() {
    turns++;
    timer = setImmediate(count);
  });
  await decode(json('QUJD'.repeat(3_000_000)));
  clearImmediate(timer);
  expect(turns).toBeGreaterThan(3);
});

it('will not write a placeholder in place of its content', async () => {
  const { resource } = await parse(json(long));
  expect(() => serialise({ ...resource }, 'R4', 'json')).toThrow(/cloneElement/);
});
