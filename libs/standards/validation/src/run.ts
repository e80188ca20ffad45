import type { Parsed } from '@gpdocs/fhir';
import type { Definitions } from './definitions/definitions';
import type { Node } from './node';
import type { ProfileElement } from './profiles/profile';
import { Report } from './report';
import { Resolver } from './resolver';

/** What the rules share while one resource is validated. */
export class Run {
  readonly report: Report;
  readonly resolver: Resolver;
  /** Every node, parents first. */
  readonly nodes: Node[] = [];

  constructor(
    readonly parsed: Parsed,
    readonly definitions: Definitions,
    /** See `ValidateOptions.submission`. */
    readonly submission: boolean,
    /** Checking an element may try another profile, whose elements are checked in turn. */
    readonly checkElement: (
      node: Node,
      element: ProfileElement,
      scope: { run: Run; report: Report; source: string },
    ) => void,
    readonly tolerated: string[] = [],
  ) {
    this.resolver = new Resolver(submission);
    this.report = new Report(parsed);
  }

  /** The severity of an untidiness. */
  get untidy(): 'error' | 'warning' {
    return this.submission ? 'warning' : 'error';
  }
}

export type Rule = (node: Node, run: Run) => void;
