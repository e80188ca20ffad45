import type { Node } from '../node';
import { named } from '../report';
import { isAbsolute } from '../resolver';
import type { Run } from '../run';
import type { Concept } from '../terminology/code-system';
import { GRAMMARS } from '../terminology/grammars';

const SHARED_TERMINOLOGY = 'http://terminology.hl7.org/';

/** Checks a Coding against its code system, whatever it is bound to. */
export function checkCoding(coding: Node, run: Run): void {
  // A required binding finds its own faults, so on a letter none of these need be an error.
  const { definitions, report, untidy } = run;
  const [system, code] = [coding.child('system'), coding.child('code')];
  if (!system && code) report.warning(coding, 'code-invalid', 'Add a system: a code means nothing without one.');
  if (typeof system?.value !== 'string' || system.value === '') return;
  const url = system.value;
  if (!isAbsolute(url)) return report.raise(untidy, system, 'code-invalid', 'Give the system as an absolute URI.');

  const codeSystem = definitions.terminology.codeSystem(url);
  if (!codeSystem && definitions.find('ValueSet', url)) {
    return report.raise(untidy, system, 'code-invalid', `Give the URL of a code system: ${named(url)} is a value set.`);
  }
  if (typeof code?.value !== 'string') return;
  const concept = codeSystem?.concept(code.value);
  if (concept) return checkDisplay(coding.child('display'), concept, url, run);
  const wellFormed = GRAMMARS.get(url)?.(code.value);
  if (wellFormed) return;
  if (codeSystem?.complete || wellFormed === false) {
    report.raise(untidy, code, 'code-invalid', `Use a code that the code system ${named(url)} defines.`);
  } else {
    const text = `Codes of the code system ${named(url)} were not checked, as it is not loaded.`;
    report.unchecked(system, text);
  }
}

const plain = (display: string): string => display.trim().replace(/\s+/g, ' ').toLowerCase();

function checkDisplay(display: Node | undefined, { displays }: Concept, url: string, { report, untidy }: Run): void {
  if (typeof display?.value !== 'string' || displays.length === 0 || displays.includes(display.value)) return;
  if (displays.map(plain).includes(plain(display.value))) return;
  const text = `Use the display that ${named(url)} gives this code, or leave it out. Your own words go in text.`;
  // We lack other languages, and some of the wordings that HL7's shared terminology has had over the years.
  const inEnglish = (display.rootResource.text('language') ?? 'en').startsWith('en');
  report.raise(inEnglish && !url.startsWith(SHARED_TERMINOLOGY) ? untidy : 'warning', display, 'code-invalid', text);
}
