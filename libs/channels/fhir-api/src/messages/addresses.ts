export function withoutOperation(url: string): string {
  const trim = (path: string): string => (path.endsWith('/') ? path.slice(0, -1) : path);
  return trim(trim(url).replace(/\/(\$|%24)process-message$/, ''));
}

/** Whether an address that a sender gave is its registered base, with or without `/$process-message`. */
export function isSameEndpoint(given: string | undefined, registered: string): boolean {
  if (given === undefined || !URL.canParse(given)) return false;
  const base = (url: string): string => withoutOperation(new URL(url).href.replace(/\?async=true$/, ''));
  return base(given) === base(registered);
}
