import type { Node } from '../node';
import type { Run } from '../run';

const PAGING = new Set(['first', 'previous', 'prev', 'next', 'last']);
const NEVER_PAGED = new Set(['document', 'message', 'transaction', 'batch']);

export function checkLinks(bundle: Node, run: Run): void {
  const type = bundle.text('type') ?? '';
  const seen = new Set<string>();
  for (const link of bundle.all('link')) {
    const relation = link.text('relation') ?? '';
    if (PAGING.has(relation) && NEVER_PAGED.has(type)) {
      run.report.error(link, 'value', `Remove the ${relation} link: a ${type} has no pages.`);
    } else if ((PAGING.has(relation) || relation === 'self') && seen.has(relation)) {
      run.report.error(link, 'duplicate', `Keep only one ${relation} link.`);
    } else if (relation === 'stylesheet' && type === 'document') {
      checkStylesheet(link, bundle, run);
    }
    seen.add(relation);
  }
}

/** The Binary in a Bundle that one of its links names. */
export function linkedEntry(link: Node, bundle: Node, { resolver }: Run): Node | undefined {
  const url = link.text('url') ?? '';
  return resolver.entriesAt(url, bundle)[0];
}

function checkStylesheet(link: Node, bundle: Node, run: Run): void {
  const url = link.child('url');
  if (typeof url?.value !== 'string' || linkedEntry(link, bundle, run)) return;
  if (url.value.startsWith('https://')) {
    run.report.warning(url, 'value', 'Put the stylesheet in the Bundle, so that the document stands alone.');
  } else {
    run.report.error(url, 'not-found', 'Point the stylesheet link at a Binary in the Bundle, or at an https URL.');
  }
}
