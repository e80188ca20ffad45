import sanitizeHtml from 'sanitize-html';
import { children, type Element, LIMITS, texts } from '@gpdocs/fhir';
import { note } from './html';
import { classesFor } from './sender-styles';

const words = (list: string): Set<string> => new Set(list.split(/\s+/));

const KEPT = words(`p div span br hr pre blockquote address h4 h5 h6 ul ol li dl dt dd
  table caption thead tbody tfoot tr th td
  b strong i em u s strike del ins mark sub sup small big q cite dfn abbr acronym code samp kbd var tt`);
const BLOCKS = words(`section article aside header footer main nav figure figcaption details summary center
  form fieldset legend dialog option textarea title`);
const EMBEDDED = words('svg math object embed iframe frame applet video audio canvas');
const DROPPED_WHOLE = ['script', 'style'];

const OPTIONS: sanitizeHtml.IOptions = {
  allowedTags: [...KEPT],
  allowedAttributes: {
    '*': ['class', 'title', 'lang', 'dir'],
    span: ['data-note', 'data-link'],
    th: ['colspan', 'rowspan', 'scope'],
    td: ['colspan', 'rowspan'],
    ol: ['start', 'type', 'reversed'],
    li: ['value'],
  },
  nonTextTags: DROPPED_WHOLE,
  parser: { decodeEntities: true, recognizeSelfClosing: true, recognizeCDATA: true },
  transformTags: { '*': transform },
};

/** An element's narrative as safe HTML, or nothing if it has none that a reader could see. */
export function narrativeOf(element: Element): string {
  // An invalid sender may give the XHTML in place of the Narrative that should hold it.
  const divs = [...children(element, 'text').flatMap((text) => texts(text, 'div')), ...texts(element, 'text')];
  return divs.map(sanitise).join('');
}

/** Whether the narrative is only a stand-in, so that the data has to be shown too. */
export function isStandIn(element: Element): boolean {
  return children(element, 'text').some((text) => text.status === 'empty');
}

function sanitise(xhtml: string): string {
  const unprefixed = xhtml.replace(/<(\/?)[\w.-]+:(?=[a-z][a-z0-9]*[\s/>])/gi, '<$1');
  // The sanitiser has escaped the attribute, so its value is safe as text.
  const html = withinDepth(unprefixed).replace(/<span data-note="([^"]*)">/g, '<span class="note">[$1]</span> <span>');
  if (!/>\s*[^<\s]/.test(`>${html}`)) return '';
  const styleSheet = /<style[\s>]/i.test(unprefixed) ? note("The sender's style sheet is not applied") : '';
  return `<div class="narrative">${html}${styleSheet}</div>`;
}

class TooDeep extends Error {}

/** The parser's work for each tag grows with its depth, so past the limit only the text is kept. */
function withinDepth(xhtml: string): string {
  let depth = 0;
  const onOpenTag = (): void => {
    if (++depth > LIMITS.depth) throw new TooDeep();
  };
  try {
    return sanitizeHtml(xhtml, { ...OPTIONS, onOpenTag, onCloseTag: () => depth-- });
  } catch (error) {
    if (!(error instanceof TooDeep)) throw error;
    const text = xhtml.replace(/<[a-z/][^<>]*>/gi, ' ').replaceAll('<', '&lt;');
    return note('Shown without its formatting, which is nested too deeply') + sanitizeHtml(text, OPTIONS);
  }
}

function transform(name: string, attributes: Record<string, string>): sanitizeHtml.Tag {
  if (DROPPED_WHOLE.includes(name)) return { tagName: name, attribs: {} };
  const removal = removalNote(name, attributes);
  if (removal) return { tagName: 'span', attribs: { 'data-note': removal } };

  const { 'data-note': _note, 'data-link': _link, class: _class, ...attribs } = attributes;
  const classes = classesFor(attributes);
  if (classes.length > 0) attribs.class = classes.join(' ');
  // A link cannot be followed, but the reader can see where it led.
  if (name === 'a' && attributes.href && /^\s*(https?|mailto|tel):/i.test(attributes.href)) {
    attribs['data-link'] = attributes.href;
  }
  return { tagName: safeName(name), attribs };
}

function safeName(name: string): string {
  if (KEPT.has(name)) return name;
  // The higher headings are the letter's own.
  if (/^h[1-3]$/.test(name)) return 'h4';
  return BLOCKS.has(name) ? 'div' : 'span';
}

function removalNote(name: string, { alt, title, type, value, checked }: Record<string, string>): string | undefined {
  const described = (what: string, label?: string): string => (label ? `${what}: ${label}` : what);
  if (name === 'img' || name === 'image') return described('Image not shown', alt || title);
  if (EMBEDDED.has(name)) return described('Embedded content not shown', title);
  if (name !== 'input') return undefined;
  if (/^(checkbox|radio)$/i.test(type ?? '')) return checked === undefined ? 'Not ticked' : 'Ticked';
  return described('Form field', value);
}
