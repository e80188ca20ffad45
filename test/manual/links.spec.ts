import { existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ROOT } from '../support/cli';
import { anchorsOf, linksOf, PAGES, read } from './markdown';

function targetsOf(page, markdown = read(page)) {
  return linksOf(markdown)
    .filter((link) => !/^[a-z]+:/.test(link))
    .map((link) => {
      const [path, anchor] = link.split('#').map(decodeURIComponent);
      return { link, anchor, file: path ? join(dirname(page), path) : page };
    });
}

function brokenLinks(page, markdown?) {
  const resolves = ({ file, anchor }) =>
    !file.startsWith('..') &&
    existsSync(join(ROOT, file)) &&
    (anchor === undefined || anchorsOf(read(file)).includes(anchor));
  return targetsOf(page, markdown)
    .filter((target) => !resolves(target))
    .map(({ link }) => link);
}

it.each(PAGES)('every link, anchor and image in %s leads somewhere in the project', (page) => {
  expect(brokenLinks(page)).toEqual([]);
});

it('notices a missing page, anchor or image, and a link that leaves the project', () => {
  const markdown = '[a](docs/none.md) [b](#none) ![c](none.png) [d](..) [e](#limits) `[f](code)`\n\n[g]: named.md';
  expect(brokenLinks('README.md', markdown)).toEqual(['docs/none.md', '#none', 'none.png', '..', 'named.md']);
});

it('lists every page in the README, and shows every picture somewhere', () => {
  const linkedFrom = (pages) => pages.flatMap((page) => targetsOf(page)).map(({ file }) => file);
  const pictures = readdirSync(join(ROOT, 'docs/images')).map((name) => join('docs/images', name));
  expect(PAGES.filter((page) => !['README.md', ...linkedFrom(['README.md'])].includes(page))).toEqual([]);
  expect(pictures.filter((picture) => !linkedFrom(PAGES).includes(picture))).toEqual([]);
});
