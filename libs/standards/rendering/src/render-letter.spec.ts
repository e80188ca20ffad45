import { createHash } from 'node:crypto';
import { parseResource } from '@gpdocs/fhir';
import fc from 'fast-check';
import { renderLetter } from './render-letter';

const narrative = (html, status = 'additional') => ({
  status,
  div: `<div xmlns="http://www.w3.org/1999/xhtml">${html}</div>`,
});

function render(composition, resources = {}, patient = undefined) {
  const known = new Map(Object.entries(resources));
  return renderLetter({ composition, patient, resolve: ({ reference }) => known.get(reference) });
}

const main = (page) => page.slice(page.indexOf('<main>'), page.indexOf('</main>'));
const words = (page) =>
  page
    .slice(page.indexOf('<body>') + 1)
    .replace(/<[^>]*>/g, ' ')
    .replace(/\s+/g, ' ');
const section = (html) => main(render({ section: [{ title: 'Plan', text: narrative(html) }] }));

it('grows with the input, however often a long name is mentioned', () => {
  const author = Array(100).fill({ reference: 'doctor' });
  const doctor = {
    resourceType: 'Practitioner',
    name: [{ family: 'n'.repeat(50_000) }],
    telecom: [{ value: '1'.repeat(50_000) }],
  };
  expect(render({ author, section: [{ author }] }, { doctor }).length).toBeLessThan(120_000);
});

describe('the heading', () => {
  it("gives the patient's details, the current ones first", () => {
    const patient = {
      identifier: [
        { type: { text: 'Hospital number' }, value: 'H123' },
        { system: 'https://fhir.nhs.uk/Id/nhs-number', value: '9999999999' },
      ],
      name: [
        { use: 'maiden', family: 'Former' },
        { use: 'official', family: "O'Dell <b>", given: [null, 'Siân'] },
      ],
      gender: 'female',
      birthDate: '1970-01-02',
      address: [{ use: 'old', line: ['1 Low Road'], postalCode: 'ZZ99 3AA' }],
    };
    expect(words(render({}, {}, patient))).toContain(
      "Name Siân O'Dell &lt;b&gt; NHS number 999 999 9999 Date of birth 2 January 1970 Sex Female Other names Former " +
        'Address 1 Low Road, ZZ99 3AA (old) Other identifiers H123 (Hospital number)',
    );
  });

  it('names the author, custodian and encounter, and warns of a draft', () => {
    const composition = {
      title: 'Clinic letter',
      status: 'preliminary',
      date: '2026-07-01T00:30:00+01:00',
      author: [{ reference: 'role' }, { display: 'Ward clerk' }],
      custodian: { reference: 'trust' },
      encounter: { reference: 'visit' },
    };
    const page = words(
      render(composition, {
        role: {
          resourceType: 'PractitionerRole',
          practitioner: { reference: 'doctor' },
          code: [{ text: 'Consultant' }],
        },
        doctor: { resourceType: 'Practitioner', name: [{ prefix: ['Dr'], family: 'Okonedo' }] },
        trust: { resourceType: 'Organization', name: 'Wrenfield General' },
        visit: { resourceType: 'Encounter', type: [{ text: 'Follow-up' }], period: { start: '2026-06-30' } },
      }),
    );
    expect(page).toContain('Clinic letter Draft:');
    expect(page).toContain('NHS number Not given');
    expect(page).toContain(
      'Date 1 July 2026, 00:30 UTC+01:00 Author Dr Okonedo, Consultant Ward clerk Organisation Wrenfield General Encounter Follow-up From 30 June 2026',
    );
  });
});

describe('sections', () => {
  it('shows them all in order, nested and empty ones too', () => {
    const nested = [{ code: { text: 'Inner' }, emptyReason: { coding: [{ display: 'Not asked' }] } }, {}];
    const page = render({
      text: narrative('Overview'),
      section: [{ title: 'Outer', text: narrative('Words'), section: nested }],
    });
    expect(words(main(page))).toContain(
      'Overview Outer Words Inner Empty because Not asked Untitled section [The sender left this section empty]',
    );
    expect(page).toContain('<h3>Inner</h3>');
  });

  it.each([undefined, narrative(' <p/> '), narrative('No text', 'empty')])(
    'shows the entries when the narrative is %j',
    (text) => {
      const entry = ['told', 'list', 'told', 'lost', 'file'].map((reference) => ({ reference }));
      const page = words(
        render(
          { section: [{ text, entry }] },
          {
            told: { resourceType: 'Condition', code: { text: 'Asthma' }, text: narrative('Asthma since childhood') },
            list: { resourceType: 'List', entry: [{ item: { reference: 'order' } }, { item: { reference: 'list' } }] },
            order: {
              resourceType: 'MedicationRequest',
              contained: [{ resourceType: 'Medication', id: 'm', code: { text: 'Aspirin' } }],
              doNotPerform: true,
              medicationReference: { reference: '#m' },
            },
            file: { resourceType: 'Binary', contentType: 'image/png', content: 'AAAA' },
          },
        ),
      );
      expect(page).toContain('Asthma since childhood List');
      expect(page).toContain('Medication request Do not perform Yes Medication Aspirin');
      expect(page).toContain(
        '[Shown above: Asthma] [An entry is missing from the document: lost] [Attached file: image/png]',
      );
    },
  );

  it("keeps a result's precision, and gives the same bytes each time that it is parsed", async () => {
    const body = `{"resourceType": "Observation", "valueQuantity": {"value": 0.700, "comparator": "<", "unit": "mg/L"},
      "extension": [{"url": "scan", "valueBase64Binary": "${'A'.repeat(40_000)}"}]}`;
    const page = async () => {
      const { resource } = await parseResource(Buffer.from(body), { version: 'R4' });
      return render({ section: [{ entry: [{ reference: 'result' }] }] }, { result: resource });
    };
    expect(words(await page())).toContain('Value &lt; 0.700 mg/L');
    expect(await page()).toBe(await page());
  });
});

describe('narrative', () => {
  it.each([
    '<table><tbody><tr><th colspan="2">Dose</th><td rowspan="2">5 mg</td></tr></tbody></table>',
    '<ol start="3"><li>Stop</li></ol>',
    '<del>warfarin</del> <s>aspirin</s> 10<sup>9</sup> &lt; 5',
    '<pre>Hb   150\nMCV   90</pre>',
  ])('keeps %j as it is', (html) => expect(section(html)).toContain(html));

  it.each([
    ['<span style="TEXT-DECORATION: line-through">a</span>', '<span class="strikethrough">a</span>'],
    ['<p class="strikethrough note">a</p>', '<p class="strikethrough">a</p>'],
    ['<font color="#F00">a</font>', '<span class="ink-red">a</span>'],
    ['<p style="color: rgb(0, 128, 0); background: yellow">a</p>', '<p class="ink-green wash-amber">a</p>'],
    ['10<span style="vertical-align:super">9</span>', '10<span class="super">9</span>'],
    ['<h:p xmlns:h="http://www.w3.org/1999/xhtml">a<h:br/><![CDATA[b < c]]></h:p>', '<p>a<br />b &lt; c</p>'],
    ['<s/>a', '<s></s>a'],
    ['<a href="https://hospital.example/leaflet">a</a>', '<span data-link="https://hospital.example/leaflet">a</span>'],
    ['<img src="#ecg" alt="ECG &lt;lead II&gt;"/>a', '[Image not shown: ECG &lt;lead II&gt;]'],
    ['<svg><circle/></svg>', '[Embedded content not shown]'],
    ['<input type="checkbox" checked="checked"/>', '[Ticked]'],
    ['<style>p { color: red }</style>a', 'style sheet is not applied'],
  ])('carries over the meaning of %s', (html, shown) => expect(section(html)).toContain(shown));

  it.each([
    'style="display:none;visibility:hidden;opacity:0;font-size:0"',
    'style="position:fixed;top:0;margin:-99em;color:#fff;background:#000 url(a.png)"',
    'hidden="hidden" popover="auto" class="warning" id="a" data-note="ours" onclick="a()"',
  ])('shows text whatever %s asks', (attributes) => {
    expect(section(`<p ${attributes}>Allergic</p>`)).toContain('<p>Allergic</p>');
  });

  it('lets nothing run, load or break out of its section', () => {
    const html = section(
      '</div></section></main><script>a()</script><h:script>a()</h:script><script/><link href="a"/><meta http-equiv="refresh"/>' +
        '<iframe src="a"></iframe><form action="a"><a href="javascript:a()">one</a></form><textarea><b>two</b></textarea><!-- three',
    );
    expect(html).not.toMatch(/script|a\(\)|href|src|action|<(link|meta|iframe|form|textarea|!--)/);
    expect(html).toMatch(/one.*two.*<\/section>\n$/s);
    expect(html.match(/<\/section>/g)).toHaveLength(1);
  });
});

it('allows its own style sheet and nothing else', () => {
  const page = render({ title: '</title><style>' });
  const hash = createHash('sha256')
    .update(/<style>(.*)<\/style>/s.exec(page)[1])
    .digest('base64');
  expect(page).toContain(`content="default-src 'none'; style-src 'sha256-${hash}';`);
});

it('renders whatever shape the elements have, with all text escaped', () => {
  const names = `section entry text div title name code coding reference author encounter identifier value status
    address period start date event extension contained resourceType`.split(/\s+/);
  const { element } = fc.letrec((tie) => ({
    element: fc.dictionary(fc.constantFrom(...names), tie('value'), { maxKeys: 6 }),
    value: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom(null, 1, true, '', '2026-13', '<img src=a>'),
      tie('element'),
      fc.array(tie('value'), { maxLength: 2 }),
    ),
  }));
  fc.assert(
    fc.property(element, element, (composition, other) => {
      const resource = { ...other, resourceType: 'Basic' };
      const page = renderLetter({ composition, patient: other, resolve: () => resource });
      expect(page).not.toMatch(/<img|undefined|\[object/);
    }),
  );
});

it('shows the text of a narrative that is nested too deeply, without its formatting', () => {
  const shown = section(`${'<b>'.repeat(200_000)}INR &lt; 2, K < 4 <i<a>>${'</i>'.repeat(200_000)}`);
  expect(shown).toMatch(/nested too deeply[^]*INR &lt; 2, K &lt; 4 &lt;i &gt;/);
  expect(section('<p>A<br>B</p>'.repeat(500))).not.toContain('nested too deeply');
});
