import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/cli';

const FENCED = /^( *)```(\w*)\n([^]*?)^\1```$/gm;

/** Every page of the manual, as a path from the project's root. */
export const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'), { recursive: true, encoding: 'utf8' })
    .filter((path) => path.endsWith('.md'))
    .map((path) => join('docs', path)),
];

export const read = (page) => readFileSync(join(ROOT, page), 'utf8');

const proseOf = (markdown) => markdown.replace(FENCED, '');

export function blocksOf(markdown: string) {
  return [...markdown.matchAll(FENCED)].map(([, , language, text]) => ({ language, text: text.trimEnd() }));
}

/** The targets of links and images, inline or defined by name. */
export function linksOf(markdown: string): string[] {
  const prose = proseOf(markdown).replace(/`[^`]*`/g, '');
  return [...prose.matchAll(/\]\(<?([^)\s>]*)|^\[[^\]]+\]: +(\S+)/gm)].map(([, inline, named]) => inline ?? named);
}

/** The anchors that GitHub gives to headings. */
export function anchorsOf(markdown: string): string[] {
  const slugs = [...proseOf(markdown).matchAll(/^#+ (.+)$/gm)].map(([, heading]) =>
    heading
      .replace(/\]\([^)]*\)/g, '')
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
  return slugs.map((slug, at) => {
    const earlier = slugs.slice(0, at).filter((other) => other === slug).length;
    return earlier ? `${slug}-${earlier}` : slug;
  });
}
