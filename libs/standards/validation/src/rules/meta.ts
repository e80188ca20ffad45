import type { Node } from '../node';
import type { Run } from '../run';

/** Security labels are a set. */
export function checkSecurityLabels(meta: Node, { report }: Run): void {
  const seen = new Set<string>();
  for (const label of meta.all('security')) {
    const identity = `${label.text('system')}|${label.text('code')}`;
    if (seen.has(identity)) report.error(label, 'duplicate', 'Remove this security label: it is there twice.');
    seen.add(identity);
  }
}
