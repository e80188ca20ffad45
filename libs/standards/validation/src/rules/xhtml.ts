import { htmlEntity, LIMITS, safeName, XHTML_NAMESPACE } from '@gpdocs/fhir';
import { SaxesParser, type SaxesTagNS } from 'saxes';
import { memo } from '../memo';
import type { Node } from '../node';

const words = (list: string): Set<string> => new Set(list.split(/\s+/));

// The basic formatting of HTML 4, which is all that FHIR allows (txt-1).
const ELEMENTS = words(`a abbr acronym address area b bdo big blockquote br caption cite code col colgroup dd dfn div
  dl dt em h1 h2 h3 h4 h5 h6 hr i img kbd li map ol p pre q samp small span strong sub sup table tbody td tfoot th
  thead tr tt ul var`);
const ATTRIBUTES = words(`abbr accesskey align axis char charoff class colspan dir headers id idref lang rowspan scope
  span style tabindex title valign width xml:lang a.charset a.coords a.href a.hreflang a.name a.rel a.rev a.shape
  a.type area.alt area.coords area.href area.nohref area.shape blockquote.cite img.alt img.border img.height img.ismap
  img.longdesc img.src img.usemap map.name pre.xml:space q.cite table.border table.cellpadding table.cellspacing
  table.frame table.rules table.summary td.nowrap`);
const BLOCKS = words('blockquote div ol p table ul');
const SOURCE_CLASSES = words('boilerplate generated original');
const MAX_FAULTS = 20;

/** What the rules need to know of a narrative. */
export class Narrative {
  readonly faults: string[] = [];
  /** The values of `id` and `name`, to which links may point. */
  readonly anchors: string[] = [];
  /** The values of `href` and `src`. */
  readonly links: string[] = [];
  /** The languages of the divs directly within the root. */
  readonly languages: string[] = [];
  hasContent = false;
  /** Whether some text has no class around it that says where it came from. */
  hasUnsourcedText = false;
  private readonly open: { name: string; sourced: boolean }[] = [];

  constructor(div: string) {
    const parser = new SaxesParser({ xmlns: true, position: false });
    parser.on('doctype', () => this.fault('Remove the DOCTYPE from the narrative.'));
    parser.on('processinginstruction', () => this.fault('Remove the processing instruction from the narrative.'));
    parser.on('opentag', (tag) => {
      this.openTag(tag);
      // The parser's work for each tag grows with its depth.
      if (this.open.length > LIMITS.depth) parser.fail('too deep');
    });
    parser.on('closetag', () => this.open.pop());
    parser.on('text', (text) => this.text(text));
    parser.on('cdata', (text) => this.text(text));
    try {
      parser.write(div).close();
    } catch {
      this.hasContent = true;
      const isTooDeep = this.open.length > LIMITS.depth;
      this.fault(
        isTooDeep
          ? `Nest the narrative's elements at most ${LIMITS.depth} deep, which is the limit.`
          : syntaxAdvice(div),
      );
    }
  }

  private text(text: string): void {
    if (!/[^ \t\r\n]/.test(text)) return;
    this.hasContent = true;
    this.hasUnsourcedText ||= !this.open.at(-1)?.sourced;
  }

  private openTag({ local: name, uri, attributes }: SaxesTagNS): void {
    const { open } = this;
    if (open.length === 0 && name !== 'div') this.fault('Wrap the narrative in a div.');
    if (uri !== XHTML_NAMESPACE) this.fault(`Put the narrative in the namespace ${XHTML_NAMESPACE}.`);
    if (!ELEMENTS.has(name)) {
      this.fault(`Remove the element ${safeName(name)} from the narrative: FHIR allows only basic formatting (txt-1).`);
    } else if (BLOCKS.has(name) && open.at(-1)?.name === 'p') {
      this.fault(`Move the ${name} out of the p in the narrative: a paragraph cannot hold one.`);
    }
    this.hasContent ||= name === 'img';
    for (const attribute of Object.values(attributes)) this.attribute(name, attribute.name, attribute.value);

    const language = (attributes.lang ?? attributes['xml:lang'])?.value;
    if (open.length === 1 && name === 'div' && language !== undefined) this.languages.push(language);
    const sourced = open.at(-1)?.sourced || attributes.class?.value.split(' ').some((each) => SOURCE_CLASSES.has(each));
    open.push({ name, sourced: sourced ?? false });
  }

  private attribute(element: string, name: string, value: string): void {
    if (name === 'xmlns' || name.startsWith('xmlns:')) return;
    if (!ATTRIBUTES.has(name) && !ATTRIBUTES.has(`${element}.${name}`)) {
      this.fault(`Remove the attribute ${safeName(name)} from ${safeName(element)} in the narrative (txt-1).`);
    } else if (name === 'id' || name === 'name') {
      this.anchors.push(value);
    } else if ((name === 'href' || name === 'src') && !(name === 'src' && value.startsWith('data:'))) {
      this.links.push(value);
      if (/^\s*(javascript|vbscript):/i.test(value)) this.fault('Remove the script link from the narrative.');
      else if (value === '' || /[\s"<>\\^`{}]/.test(value)) {
        this.fault(`Give each ${name} in the narrative a valid URL, with spaces and the like percent-encoded.`);
      }
    }
  }

  private fault(text: string): void {
    if (this.faults.length < MAX_FAULTS && !this.faults.includes(text)) this.faults.push(text);
  }
}

function syntaxAdvice(div: string): string {
  const entity = /&(?!(?:amp|lt|gt|quot|apos);)([A-Za-z\d]{1,32});/.exec(div)?.[1];
  return (
    htmlEntity(entity ?? '')?.advice ??
    'Make the narrative one well-formed XHTML div: close each tag, and write an ampersand as &amp;.'
  );
}

export const narrativeOf = memo((div: Node) => new Narrative(typeof div.value === 'string' ? div.value : ''));
