const MOST_TERMS = 10;
const LONGEST_QUERY = 16_000;
/** A comma parts alternatives. Senders do not escape one within a value, so it counts only before a system. */
const BEFORE_ALTERNATIVE = /(?:,|%2C)(?=https?[:%]|urn[:%])/i;

type Token = { system?: string; value: string };

/** The identifier in a query that asks for nothing else, such as `Patient?identifier=system|value`. */
export function identifierInQuery(url: string | undefined): Token | undefined {
  const parameters = [...new URLSearchParams(url?.slice(url.indexOf('?') + 1).replaceAll('+', '%2B'))];
  const [name, token] = parameters[0] ?? [];
  if (parameters.length !== 1 || name !== 'identifier' || !token) return undefined;
  const bar = token.indexOf('|');
  const value = token.slice(bar + 1);
  return value ? { system: bar > 0 ? token.slice(0, bar) : undefined, value } : undefined;
}

/** Every identifier that a conditional reference gives, whatever else its query asks for. */
export function identifiersInUrl(url = ''): Token[] {
  if (url.length > LONGEST_QUERY || !url.includes('?')) return [];
  const terms = url.slice(url.indexOf('?') + 1).split('&', MOST_TERMS);
  return terms.flatMap((term) => {
    const [first, ...alternatives] = term.split(BEFORE_ALTERNATIVE, MOST_TERMS);
    const identifier = identifierInQuery(first);
    return identifier
      ? [identifier, ...alternatives.flatMap((one) => identifierInQuery(`identifier=${one}`) ?? [])]
      : [];
  });
}
