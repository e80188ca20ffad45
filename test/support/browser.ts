import { readFileSync } from 'node:fs';
import { type Browser, type BrowserContextOptions, chromium, type Page } from 'playwright-core';
import { describeWithTool } from './optional-tool';

const NAMES = process.env.GPDOCS_CHROMIUM ?? ['chromium', 'chromium-browser', 'google-chrome'];
const HOW = 'apt-get install chromium, or set GPDOCS_CHROMIUM to the path of Chromium or Chrome';
const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--disable-background-networking',
  '--disable-component-update',
  // Even so Chromium looks up its makers' hosts, and a test must reach nothing beyond loopback.
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost',
];
const WCAG_22_AA = ['wcag2a', 'wcag2aa', 'wcag21a', 'wcag21aa', 'wcag22aa'];
const WIDE = { width: 1366, height: 768 };
const NARROW = { width: 360, height: 740 };

export type OpenPage = (options?: BrowserContextOptions) => Promise<Page>;

/** A suite with one Chromium. Each page that it opens is a new visitor, with no cookies. */
export function describeInBrowser(name: string, tests: (open: OpenPage) => void) {
  describeWithTool(NAMES, HOW, name, (executablePath) => {
    let browser: Browser;
    beforeAll(async () => {
      browser = await chromium.launch({ executablePath, args: FLAGS });
    });
    afterEach(() => Promise.all(browser.contexts().map((context) => context.close())));
    afterAll(() => browser?.close());
    tests(async (options) => (await browser.newContext({ viewport: WIDE, ...options })).newPage());
  });
}

/**
 * Checks the page with axe-core, wide and at 360 pixels, where it must not scroll sideways either. A sender's own
 * content, in its frame, is left out. With GPDOCS_SCREENSHOTS set to a folder, it leaves a picture of each there.
 */
export async function expectAccessible(page: Page, name: string) {
  await page.evaluate(readFileSync(require.resolve('axe-core/axe.min.js'), 'utf8'));
  for (const viewport of [NARROW, WIDE]) {
    await page.setViewportSize(viewport);
    const folder = process.env.GPDOCS_SCREENSHOTS;
    if (folder) {
      await page.waitForTimeout(500);
      const clip = { x: 0, y: 0, width: viewport.width, height: 1500 };
      await page.screenshot({ path: `${folder}/${name}-${viewport.width}.png`, fullPage: true, clip });
    }
    const options = { runOnly: WCAG_22_AA, iframes: false, preload: false, resultTypes: ['violations'] };
    const violations = await page.evaluate(`axe.run(${JSON.stringify(options)}).then(({ violations }) =>
      violations.map(({ id, nodes }) => id + ': ' + nodes[0].html + ' ' + nodes[0].failureSummary))`);
    const overflow = await page.evaluate('document.documentElement.scrollWidth - document.documentElement.clientWidth');
    expect({ name, ...viewport, violations, overflow }).toEqual({ name, ...viewport, violations: [], overflow: 0 });
  }
}
