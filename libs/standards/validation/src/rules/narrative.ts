import { memo } from '../memo';
import type { Node } from '../node';
import type { Run } from '../run';
import { narrativeOf } from './xhtml';

/** A document's narratives are shown together, so a link may lead to an anchor in any of them. */
const anchorsIn = memo(
  ({ nodes }: Run) =>
    new Set(
      nodes.flatMap((node) => {
        if (node.type.name === 'xhtml') return narrativeOf(node).anchors;
        if (node.name !== 'id' || typeof node.value !== 'string') return [];
        // HL7's publishing tools link to another entry as #Patient_id, and add the anchor when they render the Bundle.
        return [node.value, `${node.resource.type.name}_${node.value}`];
      }),
    ),
);

function leadsNowhere(link: string, div: Node, run: Run): boolean {
  if (link.startsWith('urn:uuid:')) return run.resolver.matches(link.replace(/#.*/, ''), div).length === 0;
  return link.length > 1 && link.startsWith('#') && !anchorsIn(run).has(link.slice(1));
}

export function checkNarrative(div: Node, run: Run): void {
  if (typeof div.value !== 'string' || div.value === '') return;
  const { faults, links } = narrativeOf(div);
  for (const fault of faults) run.report.error(div, 'value', fault);
  const broken = links.find((link) => leadsNowhere(link, div, run));
  if (broken === undefined) return;
  const text = 'Make each #id or urn: link in the narrative lead to an anchor, a contained resource or an entry.';
  run.report.raise(run.untidy, div, 'not-found', text, { found: broken });
}
