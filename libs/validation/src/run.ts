import type { Parsed } from '@gpdocs/fhir';
import type { Definitions } from './definitions/definitions';
import type { Node } from './node';
import { Report } from './report';
import { Resolver } from './resolver';

/** What the rules share while one resource is validated. */
export class Run {
  readonly report: Report;
  readonly resolver = new Resolver();
  /** Every node, parents first. */
  readonly nodes: Node[] = [];

  constructor(
    readonly parsed: Parsed,
    readonly definitions: Definitions,
    /** The severity of an untidiness: see `ValidateOptions.lenient`. */
    readonly untidy: 'error' | 'warning',
  ) {
    this.report = new Report(parsed);
  }
}

export type Rule = (node: Node, run: Run) => void;
