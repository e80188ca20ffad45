import type { Element, Json } from '../resource';
import { rememberNumber, setOwn, type Container } from '../spelling';
import { isPlaceholder, type Attachments } from './attachments';
import type { Lines } from './lines';

/** One XML element, read. */
export interface Member {
  value: Json;
  /** A primitive's id and extensions. */
  extras?: Element;
  /** A number as written. */
  written?: string;
  line: number;
}

/** The elements of one name within one parent. */
export interface Members {
  repeats: boolean;
  items: Member[];
}

const INTEGER = /^(0|-?[1-9]\d{0,14})$/;
const DECIMAL = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;

/** The JSON value of a primitive. Text that cannot take the type stays text, for the validator to report. */
export function typedValue(text: string, lineage: string[]): Json {
  if (lineage[0] === 'boolean') return text === 'true' || (text === 'false' ? false : text);
  if (lineage[0] === 'decimal') return DECIMAL.test(text) ? Number(text) : text;
  if (lineage.includes('integer')) return INTEGER.test(text) ? Number(text) : text;
  return text;
}

/** Sets members on their parent as JSON has them. A singleton that came twice is a list, so that the doubt shows. */
export function setMembers(parent: Element, all: Map<string, Members>, lines: Lines, attachments: Attachments): void {
  function set(key: string, { repeats, items }: Members, pick: (member: Member) => Json): void {
    const values = items.map(pick);
    const [first] = items;
    if (!first || values.every((value) => value === null)) return;
    const list = repeats || items.length > 1;
    setOwn(parent, key, list ? values : pick(first));
    lines.add(parent, first.line);
    if (list) lines.open(values, first.line);
    items.forEach(({ line, written }, index) => {
      const [container, place]: [Container, string | number] = list ? [values, index] : [parent, key];
      const value = values[index];
      if (list) lines.add(values, line);
      if (typeof value === 'number' && written !== undefined) rememberNumber(container, place, written);
      if (typeof value === 'string' && isPlaceholder(value)) attachments.place(container, place, value);
    });
  }

  for (const [key, members] of all) {
    set(key, members, ({ value }) => value);
    if (members.items.some(({ extras }) => extras)) set(`_${key}`, members, ({ extras }) => extras ?? null);
  }
}
