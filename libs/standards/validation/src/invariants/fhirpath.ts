import { CORE_STRUCTURES } from '@gpdocs/fhir';
import { memo } from '../memo';
import type { Node } from '../node';
import { conformsTo } from '../profiles/conformance';
import { isMember } from '../rules/bindings';
import type { Run } from '../run';

import { evaluator, type Functions, type View } from './engine';
import { OVERRIDES, truthOf } from './overrides';

const CONSTANTS = { sct: 'http://snomed.info/sct', loinc: 'http://loinc.org' };

/** Evaluates FHIRPath on our nodes. What the library would ask a server for is answered from the run itself. */
export class FhirPath {
  private readonly views = new Map<Node, View>();
  private readonly nodes = new Map<unknown, Node>();
  private readonly functions: Functions;
  /** Whether the evaluation under way followed a reference to something that we do not have. */
  private unresolved = false;

  constructor(private readonly run: Run) {
    for (const node of run.nodes) if (node.type.kind !== 'primitive') this.nodes.set(node.element, node);
    const each = (
      fn: (node: Node, argument: string) => unknown,
      arity?: Functions[string]['arity'],
    ): Functions[string] =>
      ({
        internalStructures: true,
        arity,
        fn: (focus: View[], argument: string) => this.nodesOf(focus).flatMap((node) => fn(node, argument) ?? []),
      }) as Functions[string];
    this.functions = {
      ...OVERRIDES,
      resolve: each((node) => {
        const target = run.resolver.target(node);
        this.unresolved ||= !target;
        return target && this.view(target);
      }),
      // What cannot be checked offline is not held against the sender.
      memberOf: each((node, url) => isMember(node, url, run) ?? true, { 1: ['String'] }),
      conformsTo: each((node, url) => conformsTo(node, isUrl(url) ? url : CORE_STRUCTURES + url, run) ?? true, {
        1: ['String'],
      }),
      // Every narrative has already been checked.
      htmlChecks: each(() => true),
      htmlchecks: each(() => true),
    };
  }

  /** The truth of an expression; undefined where it gives nothing, and 'unknown' where it looks beyond the input. */
  test(node: Node, expression: string, variables: Record<string, Node> = {}): boolean | undefined | 'unknown' {
    const outer = this.unresolved;
    this.unresolved = false;
    const truth = truthOf(this.evaluate(node, expression, variables));
    const verdict = !truth && this.unresolved ? 'unknown' : truth;
    this.unresolved = outer;
    return verdict;
  }

  select(node: Node, expression: string): Node[] {
    return this.nodesOf(this.evaluate(node, expression, {}) as View[]);
  }

  private evaluate(node: Node, expression: string, named: Record<string, Node>): unknown[] {
    const variables: Record<string, unknown> = { ...CONSTANTS };
    const nodes = { resource: node.resource, rootResource: node.rootResource, ...named };
    for (const [name, value] of Object.entries(nodes)) variables[name] = this.view(value);
    const evaluate = evaluator(modernised(expression), this.run.parsed.version);
    return evaluate(this.view(node), variables, { userInvocationTable: this.functions });
  }

  /** The library's own node for one of ours. */
  private view(node: Node): View | undefined {
    const { parent, property } = node;
    const { version } = this.run.parsed;
    if (this.views.has(node)) return this.views.get(node);
    if (!parent || !property || node.type.kind === 'resource') {
      this.views.set(node, evaluator('$this', version)(node.element)[0] as View);
    } else {
      const found = evaluator(`$this.\`${node.name}\``, version)(this.view(parent)) as View[];
      for (const sibling of parent.all(node.name)) {
        const view = found[sibling.index ?? 0];
        if (view) this.views.set(sibling, view);
      }
    }
    return this.views.get(node);
  }

  private nodesOf(views: View[]): Node[] {
    return views.flatMap((view) => {
      const complex = this.nodes.get(view.data);
      if (complex || !view.parentResNode) return complex ?? [];
      const siblings = this.nodesOf([view.parentResNode])[0]?.children ?? [];
      const named = ({ name, property }: Node): boolean => name === view.propName || property?.key === view.propName;
      return siblings.find((node) => named(node) && (node.index ?? 0) === (view.index ?? 0)) ?? [];
    });
  }
}

const isUrl = (text: string): boolean => text.includes(':');

/** Definitions of these versions use `as()` to filter lists, and `as String` for a string, which later FHIRPath forbids. */
function modernised(expression: string): string {
  return expression
    .replace(/(?<=\bas[ (])(?:String|Boolean|Integer|Decimal|Date|Time)/g, (type) => type.toLowerCase())
    .replaceAll('.as(', '.ofType(');
}

export const fhirPathOf = memo((run: Run) => new FhirPath(run));
