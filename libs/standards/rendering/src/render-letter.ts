import { createHash } from 'node:crypto';
import { child, children, type Element, text } from '@gpdocs/fhir';
import { Entries } from './entries';
import { letterFacts, patientFacts, warningsFor } from './heading';
import { escapeHtml, factList, note } from './html';
import { isStandIn, narrativeOf } from './narrative';
import { STYLE_SHEET } from './style-sheet';
import { conceptText, referenceText, type Resolve } from './wording';

export interface LetterInput {
  composition: Element;
  patient: Element | undefined;
  resolve: Resolve;
}

const STYLE_HASH = createHash('sha256').update(STYLE_SHEET).digest('base64');
const POLICY = `default-src 'none'; style-src 'sha256-${STYLE_HASH}'; base-uri 'none'; form-action 'none'`;

/** A FHIR document's letter as one HTML page in which nothing runs or loads. The same input gives the same bytes. */
export function renderLetter({ composition, patient, resolve }: LetterInput): string {
  const title = escapeHtml(text(composition, 'title') ?? conceptText(child(composition, 'type')) ?? 'Clinical letter');
  const entries = new Entries(resolve);
  const sections = children(composition, 'section').map((section) => sectionHtml(section, 2, entries, resolve));
  const warnings = warningsFor(composition).map((warning) => `<p class="warning">${escapeHtml(warning)}</p>`);
  const narrative = narrativeOf(composition);
  const body = (narrative && `<section><h2>Document summary</h2>${narrative}</section>\n`) + sections.join('\n');
  return `<!doctype html>
<html lang="en-GB">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title>
<style>${STYLE_SHEET}</style>
</head>
<body>
<h1>${title}</h1>${warnings.join('')}
<header>
<section><h2>Patient</h2>${factList(patientFacts(patient))}</section>
<section><h2>Letter</h2>${factList(letterFacts(composition, resolve))}</section>
</header>
<main>
${body || note('The sender gave no text for this letter')}
</main>
<footer>End of letter. Laid out from the sender's FHIR document; highlighted notes in square brackets are not the sender's.</footer>
</body>
</html>
`;
}

function sectionHtml(section: Element, level: number, entries: Entries, resolve: Resolve): string {
  const title = text(section, 'title') ?? conceptText(child(section, 'code')) ?? 'Untitled section';
  const parties = (name: string): (string | undefined)[] =>
    children(section, name).map((reference) => referenceText(reference, resolve) ?? text(reference, 'reference'));
  const facts = factList([
    // A section with a focus is about someone or something other than the patient.
    ['About', parties('focus')],
    ['Author', parties('author')],
    ['Empty because', children(section, 'emptyReason').map(conceptText)],
  ]);
  const narrative = narrativeOf(section);
  const content = [
    facts,
    narrative,
    narrative && !isStandIn(section) ? '' : entries.render(children(section, 'entry')),
    ...children(section, 'section').map((nested) => sectionHtml(nested, Math.min(level + 1, 6), entries, resolve)),
  ].join('');
  return `<section><h${level}>${escapeHtml(title)}</h${level}>${content || note('The sender left this section empty')}</section>`;
}
