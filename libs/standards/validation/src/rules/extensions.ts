import type { Node } from '../node';
import { applyProfile } from '../profiles/conformance';
import type { Profile } from '../profiles/profile';
import { named, oneOf } from '../report';
import { isAbsolute } from '../resolver';
import type { Run } from '../run';
import { checkContext } from './extension-context';

export function checkExtension(extension: Node, run: Run): void {
  const { definitions, report } = run;
  const url = extension.text('url');
  if (url === undefined || url === '') return;
  const fault = (text: string): void => report.error(extension, 'extension', text, { found: url });
  if (!isAbsolute(url)) {
    return extension.parent?.type.name === 'Extension'
      ? undefined
      : fault("Give the extension's url as an absolute URL.");
  }
  if (url.includes('|')) return fault("Remove the version from the extension's url.");

  const modifies = extension.name === 'modifierExtension';
  const profile = definitions.profile(url);
  if (!profile && modifies) {
    fault(`Remove the modifier extension ${named(url)}: we do not know it, so cannot tell how it changes the meaning.`);
  } else if (!profile) {
    report.unchecked(extension, `The extension ${named(url)} was not checked, as it is not loaded.`);
  } else if (profile.type !== 'Extension') {
    fault(`Give the URL of an extension: ${named(url)} defines a ${profile.type}.`);
  } else {
    if (modifies !== (profile.root.definition.isModifier === true)) {
      fault(`Move ${named(url)} to ${modifies ? 'extension: it is not' : 'modifierExtension: it is'} a modifier.`);
    }
    checkContext(extension, profile.resource, run);
    checkParts(extension, profile, run);
    applyProfile(extension, profile, run, report);
  }
}

/** A part with a bare name means only what the extension's definition says. */
function checkParts(extension: Node, { root, url }: Profile, { report }: Run): void {
  const defined = [...(root.children.get('extension')?.slices ?? [])].map(([name, slice]) => {
    const fixed = slice.children.get('url')?.rules.expected?.value;
    return typeof fixed === 'string' ? fixed : name;
  });
  if (defined.length === 0) return;
  for (const part of extension.all('extension')) {
    const name = part.text('url');
    if (name === undefined || isAbsolute(name) || defined.includes(name)) continue;
    report.error(part, 'extension', `Use a part that ${named(url)} defines: ${oneOf(defined)}.`, { found: name });
  }
}
