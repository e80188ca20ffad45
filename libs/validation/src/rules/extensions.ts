import type { Node } from '../node';
import { named } from '../report';
import { isAbsolute } from '../resolver';
import type { Run } from '../run';

export function checkExtension(extension: Node, { definitions, report }: Run): void {
  const url = extension.text('url');
  if (url === undefined || url === '') return;
  if (!isAbsolute(url)) {
    if (extension.parent?.type.name === 'Extension') return;
    return report.error(extension, 'extension', "Give the extension's url as an absolute URL.", { found: url });
  }
  if (definitions.find('StructureDefinition', url)) return;
  if (extension.name === 'modifierExtension') {
    const text = `Remove the modifier extension ${named(url)}: we do not know it, so cannot tell how it changes the meaning.`;
    report.error(extension, 'extension', text);
  } else {
    report.warnOnce(url, extension, 'extension', `The extension ${named(url)} was not checked, as it is not loaded.`);
  }
}
