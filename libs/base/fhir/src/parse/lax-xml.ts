import { decodeHTMLStrict } from 'entities';
import { ForbiddenCharacter, isXmlCharacter, safeName, unreadable } from './faults';

// Slips that make XML ill-formed, yet leave no doubt of what was meant. They are read, and reported as faults.

export const AMPERSAND = 0x26;
const SEMICOLON = 0x3b;
const LONGEST_REFERENCE = 40;
const REFERENCE = /^&(#\d+|#x[\da-fA-F]+|[A-Za-z][A-Za-z\d]*);/;
const XML_ENTITIES = ['amp', 'lt', 'gt', 'quot', 'apos'];
const LITERALS = [
  ['<![CDATA[', ']]>'],
  ['<!--', '-->'],
  ['<?', '?>'],
] as const;

export interface Slip {
  /** How many bytes it takes up. */
  length: number;
  /** Well-formed XML to read in their place. */
  mended: string;
  advice: string;
}

/** White space or a comment before the XML declaration. */
export function slipBeforeDeclaration(bytes: Buffer): Slip | undefined {
  const head = bytes.toString('latin1', 0, 1024);
  const length = head.search(/<\?xml\s/);
  if (
    length <= 0 ||
    head
      .slice(0, length)
      .replace(/<!--.*?-->/gs, '')
      .trim() !== ''
  )
    return undefined;
  return {
    length,
    mended: '',
    advice: 'Remove what stands before <?xml: the declaration must be the very first thing.',
  };
}

/** How to write one of HTML's named characters, such as `nbsp`, in XML. Undefined for any other name. */
export function htmlEntity(name: string): Slip | undefined {
  const written = `&${name};`;
  const characters = XML_ENTITIES.includes(name) ? written : decodeHTMLStrict(written);
  if (characters === written) return undefined;
  const mended = [...characters].map((character) => `&#${character.codePointAt(0)};`).join('');
  return {
    length: written.length,
    mended,
    advice: `Write ${written} as ${mended}: XML does not know HTML's entities.`,
  };
}

/** Narratives are full of these, so no string is made. */
function isXmlEntityAt(bytes: Buffer, at: number): boolean {
  for (const entity of XML_ENTITIES) {
    let index = 0;
    while (index < entity.length && bytes[at + index] === entity.charCodeAt(index)) index++;
    if (index === entity.length && bytes[at + index] === SEMICOLON) return true;
  }
  return false;
}

/** Judges the ampersands of one body, which must be asked about in order. */
export class Ampersands {
  private markupFrom = 0;

  constructor(private readonly bytes: Buffer) {}

  /** Undefined if it is well-formed. Throws if its meaning cannot be told. */
  slipAt(at: number, line: () => number): Slip | undefined {
    if (isXmlEntityAt(this.bytes, at + 1)) return undefined;
    const name = REFERENCE.exec(this.bytes.toString('latin1', at, at + LONGEST_REFERENCE))?.[1];
    const code = name?.startsWith('#') ? Number(name.replace('#', '0')) : undefined;
    if ((code !== undefined && isXmlCharacter(code)) || this.isLiteral(at)) return undefined;
    if (code !== undefined) throw new ForbiddenCharacter(code, line());
    if (name === undefined) return { length: 1, mended: '&amp;', advice: 'Write an ampersand as &amp; in XML.' };
    const known = htmlEntity(name);
    if (known) return known;
    const advice = 'Write the character itself, or its number, as in &#160;';
    throw unreadable(`The XML is malformed: the entity &${safeName(name)}; is not defined. ${advice}.`, line());
  }

  /** Whether it lies in CDATA, a comment or a processing instruction, where an ampersand is only itself. */
  private isLiteral(at: number): boolean {
    const { bytes } = this;
    while (this.markupFrom <= at) {
      const tag = bytes.subarray(0, at).indexOf('<', this.markupFrom);
      if (tag < 0) {
        this.markupFrom = at;
        return false;
      }
      const start = bytes.toString('latin1', tag, tag + 9);
      const literal = LITERALS.find(([opening]) => start.startsWith(opening));
      const end = literal ? bytes.indexOf(literal[1], tag + literal[0].length) : tag;
      this.markupFrom = end < 0 ? Infinity : end + 1;
    }
    return true;
  }
}
