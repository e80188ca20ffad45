import { children, text, texts, type Resource } from '@gpdocs/fhir';
import { fhirPathOf } from '../invariants/fhirpath';
import { memo } from '../memo';
import type { Node } from '../node';
import { named, oneOf } from '../report';
import type { Run } from '../run';

interface Context {
  type: string;
  expression: string;
}

const ANYWHERE = new Set(['Element', 'Any', '*']);

const contextsOf = memo((definition: Resource): Context[] => [
  ...children(definition, 'context').map((context) => ({
    type: text(context, 'type') ?? 'element',
    expression: text(context, 'expression') ?? '*',
  })),
  // Some of STU3's list several in one string.
  ...texts(definition, 'context')
    .flatMap((listed) => listed.split(/,\s*/))
    .map((expression) => ({ type: text(definition, 'contextType') ?? '', expression })),
]);

/** Every path by which a definition may name a node: `string`, `HumanName.family`, `Patient.name.family`. */
const pathsOf = memo((node: Node): string[] => {
  const { type, parent, property } = node;
  const own = [type.path, ...type.lineage];
  if (!parent || !property || type.kind === 'resource') return own;
  const names = property.element.choice ? [node.name, `${node.name}[x]`, property.key] : [node.name];
  return [...new Set([...own, ...pathsOf(parent).flatMap((path) => names.map((name) => `${path}.${name}`))])];
});

const selections = memo((_resource: Node) => new Map<string, Set<Node>>());

function allows({ type, expression }: Context, host: Node, run: Run): boolean {
  if (ANYWHERE.has(expression)) return true;
  if (type === 'fhirpath') {
    const known = selections(host.resource);
    const selected = known.get(expression) ?? new Set(fhirPathOf(run).select(host.resource, expression));
    known.set(expression, selected);
    return selected.has(host);
  }
  if (type === 'extension') {
    const extension = host.type.name === 'Extension' ? host : host.parent;
    return extension?.type.name === 'Extension' && [extension.text('url'), nestedName(extension)].includes(expression);
  }
  // A profile's element is written as url#id, and an id may name slices.
  return pathsOf(host).includes(expression.replace(/^.*#/, '').replace(/:[^.]*/g, ''));
}

const nestedName = (extension: Node): string => `${extension.parent?.text('url')}#${extension.text('url')}`;

/** An extension may stand only where its definition says. */
export function checkContext(extension: Node, definition: Resource, run: Run): void {
  const host = extension.parent;
  if (!host) return;
  const url = named(text(definition, 'url') ?? '');
  const contexts = contextsOf(definition);
  try {
    if (contexts.length > 0 && !contexts.some((context) => allows(context, host, run))) {
      const places = oneOf(contexts.slice(0, 8).map(({ expression }) => expression));
      return run.report.error(extension, 'extension', `Move the extension ${url}: it belongs on ${places}.`);
    }
    for (const rule of texts(definition, 'contextInvariant')) {
      if (fhirPathOf(run).test(host, rule, { extension })) continue;
      run.report.error(extension, 'extension', `Use the extension ${url} only where this holds: ${rule}.`);
    }
  } catch {
    const reason = 'its FHIRPath could not be evaluated';
    run.report.warning(extension, 'not-supported', `The place of the extension ${url} was not checked, as ${reason}.`);
  }
}
