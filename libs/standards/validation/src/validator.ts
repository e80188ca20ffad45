import { setImmediate } from 'node:timers/promises';
import type { FhirVersion, Issue, Parsed } from '@gpdocs/fhir';
import { Definitions, type Loaded } from './definitions/definitions';
import { loadDefinitions } from './definitions/load';
import { Node } from './node';
import { checkProfiles } from './profiles/claimed';
import { checkElement } from './profiles/element';
import { checkBase64 } from './rules/attachments';
import { checkBase } from './rules/base';
import { readChildren } from './rules/structure';
import { Run } from './run';

export interface ValidateOptions {
  /** Canonical URLs of profiles to apply, beside those in `meta.profile`. */
  profiles?: string[];
  /**
   * Judges it as a letter to be filed. Untidiness, which breaks no cardinality, type, binding or invariant and puts
   * nothing in doubt, is only a warning. A URN in a message that leads nowhere is an error.
   */
  submission?: boolean;
  /** The keys of HL7's invariants whose breach is only a warning. */
  tolerated?: string[];
}

const MS_PER_TURN = 20;
const NODES_PER_GLANCE = 64;

export class Validator {
  private readonly definitions: Record<FhirVersion, Definitions>;

  constructor(loaded: Loaded[] = []) {
    this.definitions = { R4: new Definitions('R4', loaded), STU3: new Definitions('STU3', loaded) };
  }

  /** A validator that also knows the definitions in some files, folders or FHIR packages. Later ones win. */
  static async load(paths: string[]): Promise<Validator> {
    return new Validator((await Promise.all(paths.map(loadDefinitions))).flat());
  }

  /** Every fault that was found, the parser's too: errors first, then warnings. */
  async validate(parsed: Parsed, options: ValidateOptions = {}): Promise<Issue[]> {
    const { profiles = [], submission = false, tolerated } = options;
    const definitions = this.definitions[parsed.version];
    const type = definitions.model.resource(parsed.resource.resourceType);
    if (!type) throw new Error('Only a resource from parseResource can be validated.');
    const run = new Run(parsed, definitions, submission, checkElement, tolerated);
    const { nodes, report } = run;
    for (const issue of parsed.issues) report.add(issue);

    nodes.push(new Node(type, parsed.resource));
    await inTurns(nodes, (node) => {
      readChildren(node, run);
      for (const child of node.children) nodes.push(child);
    });
    await inTurns(nodes, (node) => checkBase(node, run));
    for (const node of nodes) if (node.type.name === 'base64Binary') await checkBase64(node, run);
    // Inner resources first, so that a Bundle's profile finds most of its work done, and done in turns.
    const resources = nodes.filter((node) => node.type.kind === 'resource').reverse();
    await inTurns(resources, (node) => checkProfiles(node, node.parent ? [] : profiles, run));
    return report.issues();
  }
}

/** Visits a list, which may grow meanwhile, and lets other requests have their turn. */
async function inTurns(nodes: Node[], visit: (node: Node) => void): Promise<void> {
  let turnEnds = performance.now() + MS_PER_TURN;
  let visited = 0;
  for (const node of nodes) {
    visit(node);
    if (++visited % NODES_PER_GLANCE !== 0 || performance.now() < turnEnds) continue;
    await setImmediate();
    turnEnds = performance.now() + MS_PER_TURN;
  }
}
