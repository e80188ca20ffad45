import { isElement, valuesOf, type Element, type Json } from '@gpdocs/fhir';
import type { Node } from '../node';
import type { Report } from '../report';
import type { Expected } from './element-rules';

const MAX_SHOWN = 300;

/** Whether a node has a fixed value, or holds a pattern. */
export function meets(node: Node, { value, exact }: Expected): boolean {
  const actual = node.type.kind === 'primitive' ? node.value : node.element;
  return exact ? equals(actual, value) : holds(actual, value);
}

const keysOf = (element: Element): string[] => Object.keys(element).filter((key) => key !== 'id');

function equals(actual: Json | undefined, fixed: Json): boolean {
  if (!isElement(actual) || !isElement(fixed)) return actual === fixed;
  const sameValues = (key: string): boolean => {
    const [ours, theirs] = [valuesOf(fixed, key), valuesOf(actual, key)];
    return ours.length === theirs.length && ours.every((value, index) => equals(theirs[index], value));
  };
  return keysOf(actual).length === keysOf(fixed).length && keysOf(fixed).every(sameValues);
}

function holds(actual: Json | undefined, pattern: Json): boolean {
  if (!isElement(actual) || !isElement(pattern)) return actual === pattern || pattern === null;
  return keysOf(pattern).every((key) =>
    valuesOf(pattern, key).every((value) => valuesOf(actual, key).some((candidate) => holds(candidate, value))),
  );
}

export function checkExpected(node: Node, expected: Expected, source: string, report: Report): void {
  if (meets(node, expected)) return;
  const json = JSON.stringify(expected.value);
  const shown = json.length > MAX_SHOWN ? `${json.slice(0, MAX_SHOWN)}…` : json;
  const exact = expected.exact || node.type.kind === 'primitive';
  const change = exact ? `Set ${node.name} to exactly ${shown}` : `Make ${node.name} include ${shown}`;
  report.error(node, 'value', `${change}, as ${source} requires.`);
}
