/** What a replica's /metrics says now. */
export async function scrape({ url }: { url: string }) {
  const response = await fetch(`${url}/metrics`);
  expect(response.status).toBe(200);
  const text = await response.text();
  const samples = [...text.matchAll(/^(\w+)(?:\{(.*)\})? (\S+)$/gm)].map(([, name, labels = '', value]) => ({
    name,
    labels: Object.fromEntries([...labels.matchAll(/(\w+)="([^"]*)"/g)].map(([, key, text]) => [key, text])),
    value: Number(value),
  }));
  return {
    text,
    samples,
    /** The sum of the samples with these labels, or undefined if there are none. */
    value(metric: string, wanted: Record<string, string> = {}) {
      const found = samples.filter(
        ({ name, labels }) => name === metric && Object.entries(wanted).every(([key, text]) => labels[key] === text),
      );
      return found.length === 0 ? undefined : found.reduce((sum, { value }) => sum + value, 0);
    },
  };
}
