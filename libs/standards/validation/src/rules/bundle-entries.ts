import type { Node } from '../node';
import { isAbsolute, restfulUrl } from '../resolver';
import type { Run } from '../run';

const FULL_URL_OPTIONAL = new Set(['transaction', 'transaction-response', 'batch', 'batch-response']);

export function checkEntries(bundle: Node, run: Run): void {
  const type = bundle.text('type');
  for (const entry of bundle.all('entry')) {
    const resource = entry.child('resource');
    const fullUrl = entry.child('fullUrl');
    if (fullUrl) checkFullUrl(fullUrl, resource, run);
    else if (resource && type !== undefined && !FULL_URL_OPTIONAL.has(type)) {
      const text = 'Add fullUrl: outside a transaction or batch, each entry needs one as its identity.';
      run.report.raise(run.untidy, entry, 'required', text, { member: 'fullUrl' });
    }
  }
}

function checkFullUrl(fullUrl: Node, resource: Node | undefined, { definitions, report }: Run): void {
  const url = fullUrl.value;
  if (typeof url !== 'string' || url === '') return;
  if (!isAbsolute(url)) return report.error(fullUrl, 'value', 'Give fullUrl as an absolute URL, or as urn:uuid:….');
  const restful = restfulUrl(url);
  if (!restful || !resource || !definitions.model.resource(restful.type)) return;
  // The body of a patch is not the resource that the URL names.
  if (fullUrl.parent?.child('request')?.text('method') === 'PATCH') return;
  if (restful.type !== resource.type.name || restful.id !== resource.text('id')) {
    report.error(
      fullUrl,
      'value',
      `Make fullUrl agree with its resource: end it with ${resource.type.name}/ and the resource's id.`,
    );
  }
}
