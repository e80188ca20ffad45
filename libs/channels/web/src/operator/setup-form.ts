import { type Endpoint, isDirectoryKey } from '@gpdocs/directory';
import { OutcomeError } from '@gpdocs/fhir';
import { brokenLink, field, type Fields } from '../page/fields';
import { withQuery } from '../page/paths';

export const ROWS = 50;

/** A form's inputs are named as the API names the fields, so that each fault finds its input. */
export interface Form {
  values: Fields;
  errors?: Record<string, string>;
}

const LABELS: Record<string, string> = {
  name: 'The name',
  successor: 'The successor',
  url: 'The address',
  tokenUrl: 'The token address',
  clientId: 'The client id',
  clientSecret: 'The client secret',
  from: 'Our mailbox',
  to: 'Where it goes',
  queue: 'The queue',
};

/** What a 400 says of each input. `inputs` names the input for a fault that has none of its own. */
export function errorsOf(error: unknown, inputs: Record<string, string>): Record<string, string> {
  if (!(error instanceof OutcomeError) || error.status !== 400) throw error;
  const plain = (text: string): string =>
    text
      .replace(/^(?:\w+\.)?(\w+)(?= must)/, (whole, name: string) => LABELS[name] ?? whole)
      .replace('must be text, not blank and with no control characters', 'must be filled in, with plain text')
      .replace('must be a URL address', 'must be a web address, with no password in it');
  return Object.fromEntries(
    error.issues.map(({ expression = '', text }) => [inputs[expression] ?? expression, plain(text)]),
  );
}

/** The secret is left out, as it is never given back. */
export function endpointValues(name: string, endpoint: Endpoint | undefined): Fields {
  const oauth = (['tokenUrl', 'clientId', 'scope', 'audience'] as const).map(
    (part) => [`${name}.oauth.${part}`, endpoint?.oauth?.[part]] as const,
  );
  return { [`${name}.url`]: endpoint?.url, ...Object.fromEntries(oauth) };
}

/** A blank secret leaves the stored one as it is. Any other blank removes its field. */
export function endpointChange(name: string, form: Fields): object {
  const part = (own: string): string | null => field(form, `${name}.oauth.${own}`) ?? null;
  const oauth = {
    tokenUrl: part('tokenUrl'),
    clientId: part('clientId'),
    clientSecret: part('clientSecret') ?? undefined,
    scope: part('scope'),
    audience: part('audience'),
  };
  return { url: field(form, `${name}.url`) ?? null, oauth: Object.values(oauth).some(Boolean) ? oauth : null };
}

export function keyField(fields: Fields, name: string): string | undefined {
  const value = field(fields, name);
  if (value !== undefined && !isDirectoryKey(value)) throw brokenLink(name);
  return value;
}

/** `found` has one row more than a page holds, if there is a next page. */
export function pageOf<Item>(path: string, query: Fields, found: Item[], keyOf: (item: Item) => string): object {
  const search = field(query, 'search');
  const last = found.length > ROWS ? found[ROWS - 1] : undefined;
  return {
    items: found.slice(0, ROWS),
    search,
    done: field(query, 'done'),
    firstPage: field(query, 'after') && withQuery(path, { search }),
    nextPage: last && withQuery(path, { search, after: keyOf(last) }),
  };
}
