import { SaxesParser, type SaxesTagNS } from 'saxes';
import { LIMITS, NOT_XML_CHARACTER } from './parse/faults';

export const FHIR_NAMESPACE = 'http://hl7.org/fhir';
export const XHTML_NAMESPACE = 'http://www.w3.org/1999/xhtml';
export const XMLNS_NAMESPACE = 'http://www.w3.org/2000/xmlns/';

const ESCAPES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };
const escape = (character: string): string => ESCAPES[character] ?? `&#${character.charCodeAt(0)};`;
const UNWRITABLE = new RegExp(NOT_XML_CHARACTER, 'gu');

export function escapeText(text: string): string {
  return text.replace(/[&<>\r]/g, escape).replace(UNWRITABLE, '\uFFFD');
}

export function escapeAttribute(text: string): string {
  return text.replace(/[&<>"\t\n\r]/g, escape).replace(UNWRITABLE, '\uFFFD');
}

/** Writes a narrative out again with no prefixes, and no reliance on namespaces declared around it. */
export class XhtmlWriter {
  markup = '';
  private readonly namespaces: string[] = [];

  get depth(): number {
    return this.namespaces.length;
  }

  open(tag: SaxesTagNS): void {
    this.markup += `<${tag.local}`;
    if (tag.uri !== this.namespaces.at(-1)) this.markup += ` xmlns="${escapeAttribute(tag.uri)}"`;
    const prefixes = new Set(['', 'xml']);
    for (const { name, prefix, uri, value } of Object.values(tag.attributes)) {
      if (uri === XMLNS_NAMESPACE) continue;
      if (!prefixes.has(prefix)) this.markup += ` xmlns:${prefix}="${escapeAttribute(uri)}"`;
      prefixes.add(prefix);
      this.markup += ` ${name}="${escapeAttribute(value)}"`;
    }
    this.markup += tag.isSelfClosing ? '/>' : '>';
    this.namespaces.push(tag.uri);
  }

  text(text: string): void {
    if (this.depth > 0) this.markup += escapeText(text);
  }

  close(tag: SaxesTagNS): void {
    if (!tag.isSelfClosing) this.markup += `</${tag.local}>`;
    this.namespaces.pop();
  }
}

/** A narrative that is safe to set within an XML document. One that is too deep, or not a well-formed div, becomes its own text. */
export function embeddableXhtml(div: string): string {
  const writer = new XhtmlWriter();
  const parser = new SaxesParser({ xmlns: true, additionalNamespaces: { '': XHTML_NAMESPACE } });
  parser.on('opentag', (tag) => {
    if (writer.depth === 0 && tag.local !== 'div') parser.fail('not a div');
    if (writer.depth === LIMITS.depth) parser.fail('too deep');
    writer.open(tag);
  });
  parser.on('closetag', (tag) => writer.close(tag));
  parser.on('text', (text) => writer.text(text));
  parser.on('cdata', (text) => writer.text(text));
  try {
    parser.write(div).close();
    return writer.markup;
  } catch {
    return `<div xmlns="${XHTML_NAMESPACE}">${escapeText(div)}</div>`;
  }
}
