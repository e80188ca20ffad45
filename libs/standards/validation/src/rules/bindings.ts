import { bindingOf, type Binding } from '../definitions/element-definition';
import type { Node } from '../node';
import { oneOf, type Report } from '../report';
import type { Run } from '../run';
import { GRAMMARS } from '../terminology/grammars';
import { anyOf, type Code, type Verdict } from '../terminology/terminology';

const MAX_CODES_LISTED = 12;

/** The codes in a node; undefined if it is of a type that has none, or if an extension stands in for its value. */
function codesIn(node: Node): Code[] | undefined {
  if (node.type.kind === 'primitive') return typeof node.value === 'string' ? [{ code: node.value }] : undefined;
  if (node.children.every(({ name }) => name === 'extension' || name === 'id')) return undefined;
  if (node.type.name === 'CodeableConcept') return node.all('coding').flatMap((coding) => codesIn(coding) ?? []);
  if (node.type.name !== 'Coding' && !node.is('Quantity')) return undefined;
  const code = node.text('code');
  return code === undefined ? [] : [{ system: node.text('system') ?? '', code }];
}

/** A profile may change a binding's strength, and leave its value set as the base definitions have it. */
export function boundValueSet(node: Node, { valueSet }: Binding): string | undefined {
  return valueSet ?? (node.property && bindingOf(node.property.element.definition)?.valueSet);
}

export function isMember(node: Node, valueSet: string, { definitions }: Run, presumed = false): Verdict {
  return anyOf(
    (codesIn(node) ?? []).map((code) =>
      definitions.terminology.contains(valueSet, presumed ? { ...code, presumed } : code),
    ),
  );
}

export function checkBinding(node: Node, binding: Binding, run: Run, report: Report): void {
  const required = binding.strength === 'required';
  const valueSet = required ? binding.valueSet : binding.maxValueSet;
  const codes = valueSet === undefined ? undefined : codesIn(node);
  if (valueSet === undefined || !codes || node.value === '' || (!required && codes.length === 0)) return;

  const verdict = isMember(node, valueSet, run);
  if (verdict) return;
  const [url] = valueSet.split('|');
  if (verdict === undefined) {
    const text = `The code was not checked, as the value set ${url} is not loaded or cannot be expanded offline.`;
    return report.unchecked(node, text);
  }
  const allowed = run.definitions.terminology.codes(valueSet) ?? [];
  const list = allowed.length > 0 && allowed.length <= MAX_CODES_LISTED ? `: ${oneOf(allowed)}` : '';
  const what = node.type.kind === 'primitive' ? 'a code' : 'a system and code';
  const found = codes.map(({ system, code }) => (system ? `${system}|${code}` : code)).join(', ') || undefined;
  // The limit on a weak binding is not held against a code system that we lack, such as UK Core's languages.
  const known = ({ system }: Code): boolean =>
    !system || GRAMMARS.has(system) || !!run.definitions.find('CodeSystem', system);
  const severity = required ? 'error' : codes.every(known) ? run.untidy : 'warning';
  report.raise(severity, node, 'code-invalid', `Use ${what} from the value set ${url}${list}.`, { found });
}
