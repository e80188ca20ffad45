import type { Page } from 'playwright-core';
import { startOidcProvider } from '../../support/oidc-provider';
import { Service } from '../../support/service';

export const READ = 'system/DocumentReference.rs';
export const DECIDE = 'system/DocumentReference.u';
export const SUBMIT = 'system/DocumentReference.c';
export const ADMIN = 'gpdocs/admin';

/** The service, with a real OpenID provider behind its pages and its API. */
export function usePages(settings = async (_usual) => ({})) {
  const service = new Service();
  let provider: Awaited<ReturnType<typeof startOidcProvider>>;
  beforeAll(async () => {
    provider = await startOidcProvider();
    await service.start(async (usual) => ({ ...provider.env, ...(await settings(usual)) }));
    service.provider.token = provider.token;
  });
  afterAll(() => Promise.all([service.stop(), provider?.stop()]));

  return {
    service,
    lastClientAuthentication: () => provider.clientAuthentications.at(-1),
    account: (account: Parameters<typeof provider.addAccount>[0]) => provider.addAccount(account),
    staff: (ods: string | string[], name = 'Priya Example') =>
      provider.addAccount({ scopes: [READ, DECIDE], idToken: { ods, name } }),
    secretary: (sender: string) => provider.addAccount({ scopes: [SUBMIT], idToken: { sender, name: 'Sam Example' } }),
    operator: () => provider.addAccount({ scopes: [SUBMIT], idToken: { name: 'Olu Example', scp: ADMIN } }),

    async signIn(page: Page, account: string, path = '/inbox') {
      await page.goto(service.url + path);
      await page.click('a:text-is("Sign in")');
      await page.fill('[name=account]', account);
      await press(page, 'Continue');
      return page;
    },
  };
}

/** Presses the button or link that has this text, and waits for the page that follows. */
export async function press(page: Page, text: string) {
  const target = page.locator('a, button').filter({ hasText: new RegExp(text) });
  await Promise.all([page.waitForEvent('load'), target.first().click()]);
}

export const mainText = (page: Page) => page.innerText('main');

export const letterPath = ({ practice, id }) => `/inbox/practices/${practice}/letters/${id}`;

/** A browser in little, for what needs no rendering: it keeps cookies, follows redirects and posts forms. */
export class Visitor {
  readonly cookies = new Map<string, string>();
  /** From the last page that had a form. */
  csrf: string;

  constructor(public base: string) {}

  async get(path: string, init: RequestInit = {}) {
    const url = new URL(path, this.base);
    const cookie = [...this.cookies].map((pair) => pair.join('=')).join('; ');
    const response = await fetch(url, { ...init, headers: { cookie, ...init.headers }, redirect: 'manual' });
    for (const line of response.headers.getSetCookie()) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line);
      this.cookies.set(name, value);
    }
    const bytes = Buffer.from(await response.arrayBuffer());
    const location = response.headers.get('location');
    if (location && init.redirect !== 'manual') return this.get(new URL(location, url).href);
    const html = bytes.toString();
    this.csrf = /name="csrf" value="([^"]+)"/.exec(html)?.[1] ?? this.csrf;
    const text = html
      .replace(/<[^>]*>/g, '')
      .replaceAll('&#39;', "'")
      .replace(/\s+/g, ' ');
    return { status: response.status, headers: response.headers, url, bytes, html, text };
  }

  post(path: string, form: Record<string, string> = {}, init: RequestInit = {}) {
    return this.get(path, { method: 'POST', body: new URLSearchParams({ csrf: this.csrf, ...form }), ...init });
  }

  /** Signs in after changing the provider's URL, as anyone can in the address bar. An empty value removes a parameter. */
  async signInWith(account: string, changes: Record<string, string>) {
    const start = await this.get('/inbox/sign-in/start', { redirect: 'manual' });
    const request = new URL(start.headers.get('location'));
    for (const [name, value] of Object.entries(changes)) {
      if (value) request.searchParams.set(name, value);
      else request.searchParams.delete(name);
    }
    return this.post((await this.get(request.href)).url.href, { account });
  }

  async signIn(account: string, next = '/inbox') {
    const { url } = await this.get(`/inbox/sign-in/start?${new URLSearchParams({ next })}`);
    return this.post(url.href, { account });
  }
}
