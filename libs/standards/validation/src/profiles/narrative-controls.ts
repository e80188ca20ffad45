import { children, text, type Element } from '@gpdocs/fhir';
import type { Node } from '../node';
import { narrativeOf } from '../rules/xhtml';
import type { Scope } from './scope';

function controls(definition: Element, name: string): string[] {
  return children(definition, 'extension')
    .filter((extension) => text(extension, 'url')?.endsWith(`/narrative-${name}-control`))
    .flatMap((extension) => text(extension, 'valueCode') ?? []);
}

/** What a profile may demand of a narrative: sections by language, and text marked with where it came from. */
export function checkNarrativeControls(node: Node, definition: Element, { source, report }: Scope): void {
  const div = node.child('div');
  if (!div) return;
  const { languages, hasUnsourcedText } = narrativeOf(div);
  const because = `, as ${source} requires.`;

  for (const control of controls(definition, 'language').map((code) => code.replace(/^[#_]/, '_'))) {
    const wanted = control === '_resource' ? node.resource.text('language') : control;
    if (control === '_no') {
      if (languages.length > 0) report.error(node, 'value', `Remove the narrative's language sections${because}`);
    } else if (control === '_yes') {
      if (languages.length === 0) report.error(node, 'value', `Divide the narrative by language${because}`);
    } else if (wanted !== undefined && !languages.some((each) => each === wanted || each.startsWith(`${wanted}-`))) {
      const language = control === '_resource' ? "the resource's language" : control;
      report.error(node, 'value', `Give the narrative a section in ${language}${because}`);
    }
  }

  const [level] = controls(definition, 'source');
  if (level === undefined || !hasUnsourcedText) return;
  const change = 'Mark all text in the narrative with the class boilerplate, generated or original';
  report.raise(level === 'error' ? 'error' : 'warning', node, 'value', change + because);
}
