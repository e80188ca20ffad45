import { setImmediate } from 'node:timers/promises';
import type { Issue, Parsed } from '@gpdocs/fhir';
import { Definitions } from './definitions/definitions';
import { Node } from './node';
import { checkBase64 } from './rules/attachments';
import { checkBase } from './rules/base';
import { readChildren } from './rules/structure';
import { Run } from './run';

export interface ValidateOptions {
  /** Canonical URLs of profiles to apply, beside those in `meta.profile`. */
  profiles?: string[];
}

const MS_PER_TURN = 20;
const NODES_PER_GLANCE = 64;

export class Validator {
  private readonly definitions = { R4: new Definitions('R4'), STU3: new Definitions('STU3') };

  /** Every fault that was found, the parser's too: errors first, then warnings. */
  async validate(parsed: Parsed, _options: ValidateOptions = {}): Promise<Issue[]> {
    const definitions = this.definitions[parsed.version];
    const type = definitions.model.resource(parsed.resource.resourceType);
    if (!type) throw new Error('Only a resource from parseResource can be validated.');
    const run = new Run(parsed, definitions);
    const { nodes, report } = run;
    for (const issue of parsed.issues) report.add(issue);

    nodes.push(new Node(type, parsed.resource));
    await inTurns(nodes, (node) => {
      readChildren(node, run);
      for (const child of node.children) nodes.push(child);
    });
    await inTurns(nodes, (node) => checkBase(node, run));
    for (const node of nodes) if (node.type.name === 'base64Binary') await checkBase64(node, run);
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
