import type { Issue } from '../outcome';
import type { Resource } from '../resource';
import type { Lines } from './lines';

/** What the JSON and XML parsers each give. */
export interface Tree {
  resource: Resource;
  lines: Lines;
  issues: Issue[];
}
