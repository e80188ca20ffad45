import { children, isElement, text, type Element, type Json } from '@gpdocs/fhir';
import { convertUnits } from '../invariants/engine';
import { javaPattern } from '../java-pattern';
import type { Node } from '../node';
import { choiceValue, extensionValue } from './element-rules';
import type { ProfileElement } from './profile';
import type { Scope } from './scope';

/** Limits on a value's range, length and form. */
export function checkLimits(node: Node, { rules, definition }: ProfileElement, { source, report }: Scope): void {
  const fault = (change: string): void => report.error(node, 'value', `${change}, as ${source} requires.`);
  const { name, written } = node;
  const isMoment = typeof node.value === 'string';
  if (rules.minValue !== undefined && !(compare(node, rules.minValue, -1) >= 0)) {
    fault(`Make ${name} ${isMoment ? 'no earlier than' : 'at least'} ${describe(rules.minValue, isMoment && 'ago')}`);
  }
  if (rules.maxValue !== undefined && !(compare(node, rules.maxValue, 1) <= 0)) {
    fault(`Make ${name} ${isMoment ? 'no later than' : 'at most'} ${describe(rules.maxValue, isMoment && 'from now')}`);
  }
  if (node.type.kind !== 'primitive') return;
  if (written === undefined) {
    if (!mayLackValue(node, definition)) fault(`Give ${name} a value, not only extensions`);
    return;
  }
  if (node.type.name === 'base64Binary') return;

  const { maxLength } = definition;
  if (typeof maxLength === 'number' && written.length > maxLength && [...written].length > maxLength) {
    fault(`Shorten ${name} to ${maxLength} characters`);
  }
  const minLength = extensionValue(definition, 'minLength');
  if (typeof minLength === 'number' && written.length < minLength)
    fault(`Give ${name} at least ${minLength} characters`);
  const places = extensionValue(definition, 'maxDecimalPlaces');
  if (typeof places === 'number' && (written.split('.')[1]?.length ?? 0) > places) {
    fault(`Give ${name} at most ${places} decimal places`);
  }
  const [pattern] = [definition, ...children(definition, 'type')].flatMap(
    (owner) => extensionValue(owner, 'regex') ?? extensionValue(owner, 'structuredefinition-regex') ?? [],
  );
  if (typeof pattern !== 'string') return;
  const matches = compiled(pattern)?.test(written);
  if (matches === undefined)
    report.unchecked(node, `The pattern ${pattern} of ${source} was not checked, as we cannot read it.`);
  else if (!matches) fault(`Make ${name} match ${pattern}`);
}

function mayLackValue(node: Node, definition: Element): boolean {
  if (extensionValue(definition, 'extension-ElementDefinition.mustHaveValue') === true) return false;
  const alternatives = children(definition, 'extension')
    .filter((extension) => text(extension, 'url')?.endsWith('ElementDefinition.valueAlternatives'))
    .map((extension) => choiceValue(extension, 'value'));
  return alternatives.length === 0 || node.all('extension').some((each) => alternatives.includes(each.text('url')));
}

/** Undefined for syntax that is Java's alone. */
function compiled(pattern: string): RegExp | undefined {
  try {
    return javaPattern(`^(?:${pattern})$`);
  } catch {
    return undefined;
  }
}

function describe(limit: Json, direction: string | false): string {
  if (!isElement(limit)) return typeof limit === 'string' ? limit : JSON.stringify(limit);
  const quantity = `${Number(limit.value)} ${text(limit, 'unit') ?? text(limit, 'code') ?? ''}`.trim();
  return direction ? `${quantity} ${direction}` : quantity;
}

/** Below zero if the node is under the limit; zero if it has no value; NaN for units that cannot be compared. */
function compare(node: Node, limit: Json, direction: 1 | -1): number {
  const value = node.is('Quantity') ? node.child('value')?.value : node.value;
  if (typeof value === 'number') {
    if (!isElement(limit)) return value - Number(limit);
    const [from, to] = [node.text('code'), text(limit, 'code')];
    if (to === undefined || node.type.kind === 'primitive') return value - Number(limit.value);
    return (convertUnits(value, from ?? '1', to) ?? NaN) - Number(limit.value);
  }
  if (typeof value !== 'string') return 0;
  if (typeof limit === 'string') return compareMoments(value, limit);
  // A duration on a date counts from now: back for a minimum, and on for a maximum.
  const span = isElement(limit) ? convertUnits(Number(limit.value), text(limit, 'code') ?? '', 'ms') : undefined;
  return span === undefined ? 0 : compareMoments(value, new Date(Date.now() + direction * span).toISOString());
}

function compareMoments(a: string, b: string): number {
  if (a.includes('T') && b.includes('T')) return Date.parse(a) - Date.parse(b) || 0;
  const shared = Math.min(a.length, b.length);
  const [left, right] = [a.slice(0, shared), b.slice(0, shared)];
  return left === right ? 0 : left < right ? -1 : 1;
}
