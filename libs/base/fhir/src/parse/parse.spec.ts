import iconv from 'iconv-lite';
import { LIMITS, OutcomeError, parseResource } from '..';

const parse = (body, options = {}) => parseResource(Buffer.from(body), { version: 'R4', ...options });
const patient = (content) => `<Patient xmlns="http://hl7.org/fhir">${content}</Patient>`;

async function refusal(body, options = {}) {
  const error = await parse(body, options).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(OutcomeError);
  expect(error.status).toBe(400);
  expect(error.issues[0].coding[0].code).toBe('MESSAGE_NOT_WELL_FORMED');
  return error.issues[0];
}

describe('what cannot be read beyond doubt', () => {
  it.each([
    ['an empty body', ' \n', /empty/, 1],
    ['plain text', 'Dear Doctor', /neither JSON nor XML/, 1],
    ['HL7 v2', 'MSH|^~\\&|EPR', /POST \/hl7\//, 1],
    ['a bare PDF', '%PDF-1.7', /a PDF, and not FHIR/, 1],
    ['cut-off JSON', '{"resourceType":"Patient",\n"active":', /ends where a value/, 2],
    ['a trailing comma', '{"resourceType":"Patient",\r\n\r\n}', /property name/, 3],
    ['a trailing comma in a list', '{"resourceType":"Patient","name":[{},]}', /a value/, 1],
    ['a comment', '{"resourceType":"Patient" // hello\n}', /no comments/, 1],
    ['a second root', '{"resourceType":"Patient"}{}', /nothing after/, 1],
    ['a leading zero', '{"resourceType":"Patient","multipleBirthInteger":01}', /a value/, 1],
    ['a key twice', '{"resourceType":"Patient","id":"a",\n"id":"b"}', /id appears twice/, 2],
    ['a key twice, once escaped', '{"resourceType":"Patient","id":"a","\\u0069d":"b"}', /twice/, 1],
    ['NUL', '{"resourceType":"Patient","id":"a\\u0000b"}', /U\+0000/, 1],
    ['a lone surrogate', '{"resourceType":"Patient","id":"\\ud800"}', /U\+D800/, 1],
    ['a list as root', '[]', /not a FHIR resource/, 1],
    ['an unknown type', '{"resourceType":"Letter"}', /not a type of resource/, 1],
    ['an abstract type', '{"resourceType":"DomainResource"}', /not a type of resource/, 1],
    ['an unclosed element', patient('\n<name>\n'), /XML is malformed/, 3],
    ['a DOCTYPE', `<!DOCTYPE a [<!ENTITY b "c">]>${patient('')}`, /DOCTYPE/, 1],
    ['NUL by reference', patient('<id value="&#0;"/>'), /U\+0000 \(NUL\) from Patient.id:/, 1],
    ['XML 1.1 control codes', `<?xml version="1.1"?>${patient('<id value="&#1;"/>')}`, /U\+0001/, 1],
    ['a raw NUL in XML', patient('<name>\n<given value="a\0"/></name>'), /NUL\) from Patient.name\[0].given:/, 2],
    [
      'NUL in a list',
      '{"resourceType":"Patient","name":[{"given":["a","\0"]}]}',
      /from Patient.name\[0].given\[1]:/,
      1,
    ],
    ['NUL in long text', `{"resourceType":"Patient","id":"${'a'.repeat(20_000)}\\u0000"}`, /from Patient.id:/, 1],
    ['NUL after the JSON', '{"resourceType":"Patient"}\0', /\(NUL\):/, 1],
    ['an entity that not even HTML has', patient('\n<id value="&ours;"/>'), /&ours; is not defined/, 2],
    ['no namespace', '<Patient/>', /namespace/, 1],
    ['undeclared Latin-1', Buffer.from('{"resourceType":"Patient",\n"id":"é"}', 'latin1'), /UTF-8/, 2],
    ['undeclared UTF-16', Buffer.from('{"resourceType":"Patient"}', 'utf16le'), /UTF-16LE/, 1],
    ['an unknown encoding', `<?xml version="1.0" encoding="klingon"?>${patient('')}`, /KLINGON/, 1],
  ])('refuses %s', async (_name, body, cause, line) => {
    expect(await refusal(body)).toMatchObject({ text: expect.stringMatching(cause), line });
  });

  it('refuses a format other than the declared one', async () => {
    expect((await refusal(patient(''), { format: 'json' })).text).toMatch(/declared as JSON, but looks like XML/);
  });

  it.each([
    ['JSON depth', `{"resourceType":"Patient","a":${'['.repeat(50_000)}`],
    ['XML depth', patient('<extension>'.repeat(200))],
    ['values', `{"resourceType":"Patient","a":[${'"",'.repeat(LIMITS.values)}""]}`],
    ['JSON text', `{"resourceType":"Patient","id":"${'a'.repeat(LIMITS.textMegabytes * 2 ** 20)}"}`],
    ['XML text', patient(`<id value="${'a'.repeat(LIMITS.textMegabytes * 2 ** 20)}"/>`)],
    ['entries', `{"resourceType":"Bundle","entry":[${'{},'.repeat(LIMITS.entries)}{}]}`],
  ])('states its limit on %s', async (_name, body) => {
    expect(await refusal(body)).toMatchObject({ code: 'too-costly', text: expect.stringMatching(/\d+.*limit/) });
  });
});

describe('encodings', () => {
  const family = 'Siân O’Néill';
  const json = JSON.stringify({ resourceType: 'Patient', name: [{ family }] });
  const xml = (encoding) =>
    `<?xml version="1.0" encoding="${encoding}"?>${patient(`<name><family value="${family}"/></name>`)}`;

  it.each([
    ...['utf-8', 'utf-16le', 'utf-16be', 'utf-32le', 'utf-32be'].flatMap((name) => [
      [`JSON with a ${name} mark`, iconv.encode(json, name, { addBOM: true }), undefined],
      [`XML with a ${name} mark`, iconv.encode(xml('UTF-8'), name, { addBOM: true }), 'utf-8'],
    ]),
    ['a charset', iconv.encode(json, 'cp1252'), 'windows-1252'],
    ['UTF-16 by charset alone', iconv.encode(json, 'utf-16be'), 'utf-16'],
    ['an XML declaration', iconv.encode(xml('ISO-8859-1'), 'cp1252'), undefined],
    ["an XML declaration under a client's default charset", iconv.encode(xml('windows-1252'), 'cp1252'), 'UTF-8'],
    ...['ISO-8859-1', 'windows-1252', 'us-ascii', 'iso-8859-15', 'cp850'].flatMap((label) => [
      [`UTF-8 under the charset ${label}`, Buffer.from(json), label],
      [`UTF-8 that declares ${label}`, Buffer.from(xml(label)), undefined],
    ]),
    ['a declaration after a line break', iconv.encode(`\n${xml('windows-1252')}`, 'cp1252'), undefined],
    ['UTF-8 that calls itself UTF-16', Buffer.from(xml('utf-16')), undefined],
  ])('honours %s', async (_name, body, charset) => {
    expect((await parse(body, { charset })).resource.name).toEqual([{ family }]);
  });

  it('refuses bytes that the declared encoding lacks', async () => {
    expect((await refusal(iconv.encode(json, 'cp1252'), { charset: 'us-ascii' })).text).toMatch(/not US-ASCII/);
  });
});

describe('lax XML', () => {
  const div = (html) => `<div xmlns="http://www.w3.org/1999/xhtml">${html}</div>`;
  const narrated = (html) => patient(`<text><status value="generated"/>${div(html)}</text>`);

  it.each([
    ['an HTML entity', narrated('5&nbsp;mg&nbsp;'), '5\u00A0mg\u00A0', /&nbsp; as &#160;/],
    ['a bare ampersand', narrated('A& E; <![CDATA[&nbsp;&]]>'), 'A&amp; E; &amp;nbsp;&amp;', /&amp;/],
    ['a line before the declaration', `\r\n<?xml version="1.0"?>${narrated('a')}`, 'a', /before <\?xml/],
    ['a comment before the declaration', `<!-- a --><?xml version="1.0"?>${narrated('a')}`, 'a', /before <\?xml/],
  ])('reads %s, and reports it once', async (_name, body, html, advice) => {
    const { resource, issues } = await parse(body);
    expect(resource.text.div).toBe(div(html));
    expect(issues).toMatchObject([{ severity: 'error', text: expect.stringMatching(advice) }]);
  });

  it('reads an entity in a value, wherever the body is cut into pieces', async () => {
    const { resource } = await parse(patient(`<name><text value="${'&Oacute;é&#38;'.repeat(30_000)}"/></name>`));
    expect(resource.name[0].text === 'Óé&'.repeat(30_000)).toBe(true);
  });

  it('finds no fault with an ampersand in a comment or CDATA', async () => {
    expect((await parse(narrated('<!-- A & B &nbsp; --><![CDATA[&#0; &]]>&amp;'))).issues).toEqual([]);
  });
});

describe('JSON', () => {
  it('keeps __proto__ as an ordinary key', async () => {
    const { resource } = await parse('{"resourceType":"Patient","__proto__":{"active":true}}');
    expect(resource.active).toBeUndefined();
    expect(Object.keys(resource)).toEqual(['resourceType', '__proto__']);
  });

  it('reads what JSON.parse reads, however long', async () => {
    const name = Array.from({ length: 9000 }, (_, n) => ({ text: `"\\${n}\n😀é`, given: [null, 'x'.repeat(n % 300)] }));
    const resource = { resourceType: 'Patient', active: false, multipleBirthInteger: -2, name };
    expect((await parse(JSON.stringify(resource, null, 1))).resource).toEqual(resource);
  });
});

describe('XML', () => {
  it("gives JSON's shape, whatever the prefixes", async () => {
    const { resource, issues } = await parse(`
      <f:Patient xmlns:f="http://hl7.org/fhir" xmlns:h="http://www.w3.org/1999/xhtml">
        <f:text><f:status value="generated"/><h:div><h:p class="a">A &amp; B<![CDATA[<]]></h:p></h:div></f:text>
        <f:contained><f:Device><f:id value="d"/></f:Device></f:contained>
        <f:active value="true"/>
        <f:name id="n">
          <f:given><f:extension url="http://example.org/x"><f:valueInteger value="1"/></f:extension></f:given>
          <f:given value="Ann"/>
        </f:name>
      </f:Patient>`);
    const extras = { extension: [{ url: 'http://example.org/x', valueInteger: 1 }] };
    expect(issues).toEqual([]);
    expect(resource).toEqual({
      resourceType: 'Patient',
      text: {
        status: 'generated',
        div: '<div xmlns="http://www.w3.org/1999/xhtml"><p class="a">A &amp; B&lt;</p></div>',
      },
      contained: [{ resourceType: 'Device', id: 'd' }],
      active: true,
      name: [{ id: 'n', given: [null, 'Ann'], _given: [extras, null] }],
    });
  });

  it('keeps both of a repeated singleton, and text that cannot take its type', async () => {
    const { resource } = await parse(patient('<active value="yes"/><gender value="male"/><gender value="other"/>'));
    expect(resource).toMatchObject({ active: 'yes', gender: ['male', 'other'] });
  });

  it('keeps and reports a value attribute on a complex element', async () => {
    const { resource, issues } = await parse(patient('<identifier value="123"/>'));
    expect(resource.identifier).toEqual([{ value: '123' }]);
    expect(issues).toMatchObject([{ expression: 'Patient.identifier[0]', found: '123' }]);
  });

  it.each([
    ['order', '<gender value="male"/>\n<active value="true"/>', 'Patient.active', /Move active before gender/],
    ['text', '\n<gender>male</gender>', 'Patient.gender', /Remove the text/],
    ['an attribute', '\n<active value="true" colour="red"/>', 'Patient.active', /unknown attribute colour/],
    ['a foreign element', '\n<active xmlns="urn:other" value="true"/>', 'Patient', /namespace/],
    ["JSON's own names", '\n<resourceType value="Device"/>', 'Patient', /unknown element resourceType/],
    ['an id as an element', '<name>\n<id value="a"/></name>', 'Patient.name[0].id', /as an attribute/],
  ])('reports %s without refusing', async (_name, content, expression, text) => {
    const { resource, issues } = await parse(patient(content));
    expect(resource.resourceType).toBe('Patient');
    expect(issues).toMatchObject([{ severity: 'error', expression, line: 2, text: expect.stringMatching(text) }]);
  });
});
