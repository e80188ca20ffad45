import type { Node } from '../node';
import type { Run } from '../run';

export function checkSearchResults(bundle: Node, run: Run): void {
  if (bundle.text('type') !== 'searchset') return;
  const { report } = run;
  const searched = typeSearched(bundle, run);
  for (const entry of bundle.all('entry')) {
    const resource = entry.child('resource');
    const mode = entry.child('search')?.text('mode');
    const isOutcome = resource?.type.name === 'OperationOutcome';
    if (!resource) {
      report.error(entry, 'required', 'Add resource: a search result requires it.', { member: 'resource' });
    } else if (mode === 'outcome' || (isOutcome && mode === undefined)) {
      if (!isOutcome)
        report.error(resource, 'value', 'Put an OperationOutcome in an entry whose search mode is outcome.');
    } else if (!resource.has('id')) {
      report.error(resource, 'required', 'Add id: a search result requires it.', { member: 'id' });
    } else if (mode === 'match' && searched !== undefined && resource.type.name !== searched) {
      report.error(resource, 'value', `Give this entry the search mode include: the search was for ${searched}.`);
    }
  }
}

function typeSearched(bundle: Node, { definitions }: Run): string | undefined {
  const self = bundle.all('link').find((link) => link.text('relation') === 'self');
  const [path = ''] = (self?.text('url') ?? '').split('?');
  return definitions.model.resource(
    path
      .replace(/\/_search$/, '')
      .split('/')
      .at(-1),
  )?.name;
}
