import type { Property, TypeModel } from '@gpdocs/fhir';
import { constraintsOf, typesOf, type Constraint } from '../definitions/element-definition';
import { memo } from '../memo';
import type { Node } from '../node';
import type { Scope } from '../profiles/scope';
import type { Report } from '../report';
import type { Run } from '../run';
import { ADVICE } from './advice';
import { fhirPathOf } from './fhirpath';
import { NATIVE } from './native';

const NO_COMPARATOR: Constraint = {
  key: 'sqty-1',
  severity: 'error',
  human: 'Remove comparator: a simple quantity has none',
  expression: 'comparator.empty()',
};

const distinct = (constraints: Constraint[]): Constraint[] => [
  ...new Map(constraints.map((constraint) => [constraint.key, constraint])).values(),
];

const ofType = memo((type: TypeModel) => constraintsOf(type.definition));

const ofProperty = memo(({ type, element: { definition } }: Property) => {
  const profiles = typesOf(definition).find(({ code }) => code === type.name)?.profiles ?? [];
  const simple = profiles.some((url) => url.endsWith('/SimpleQuantity')) ? [NO_COMPARATOR] : [];
  return distinct([...ofType(type), ...constraintsOf(definition), ...simple]);
});

/** The invariants that FHIR itself sets on a node. */
export function baseConstraints({ type, property }: Node): Constraint[] {
  return property && type.kind !== 'resource' ? ofProperty(property) : ofType(type);
}

export function checkBaseInvariants(node: Node, run: Run): void {
  if (node.value === undefined && node.type.kind !== 'resource' && isEmpty(node)) {
    return run.report.error(node, 'invariant', `Give ${node.name} a value or children, or leave it out (ele-1).`);
  }
  for (const constraint of baseConstraints(node)) {
    const { key, severity, human } = constraint;
    const native = NATIVE[key];
    // Many of HL7's expressions give nothing when the element that they are about is absent, which is no fault.
    if (native ? native(node, run) : evaluate(node, node.resource, constraint, run, run.report) !== false) continue;
    const text = ADVICE[key] ? `${ADVICE[key]} (${key}).` : breach(key, human);
    run.report.raise(run.tolerated.includes(key) ? 'warning' : severity, node, 'invariant', text);
  }
}

/** As in the reference validator, a profile's invariant holds only if it comes out true. */
export function checkProfileInvariant(
  node: Node,
  resource: Node,
  constraint: Constraint,
  { run, report }: Scope,
): void {
  if (baseConstraints(node).some(({ key }) => key === constraint.key) || constraint.key === 'ele-1') return;
  if (evaluate(node, resource, constraint, run, report)) return;
  report.raise(constraint.severity, node, 'invariant', breach(constraint.key, constraint.human));
}

function isEmpty({ element = {} }: Node): boolean {
  for (const key in element) if (key !== 'id') return false;
  return true;
}

function breach(key: string, human: string): string {
  return `Change this to meet the rule ${key}: ${human.trim().replace(/\.$/, '')}.`;
}

function evaluate(
  node: Node,
  resource: Node,
  { key, expression }: Constraint,
  run: Run,
  report: Report,
): boolean | undefined {
  let reason = 'it needs a resource that is not here';
  try {
    const verdict = fhirPathOf(run).test(node, expression, { resource, rootResource: resource.rootResource });
    if (verdict !== 'unknown') return verdict;
  } catch {
    // The library's message may quote the sender's values.
    reason = 'its FHIRPath could not be evaluated on this element';
  }
  report.unchecked(node, `The rule ${key} was not checked, as ${reason}.`);
  return true;
}
