import { DEMO } from '@gpdocs/auth';

/** Lines for a POSIX shell. They hold no comments, which an interactive zsh would try to run. */
export function nextSteps({ url, token, examples }: { url: string; token: string; examples: string }): string {
  const inbox = `${url}/api/v1/gp-practice/${DEMO.practice}/documents`;
  const curl = 'curl -sS -H "Authorization: Bearer $TOKEN"';
  const example = `'@${examples.replaceAll("'", "'\\''")}/discharge-summary.json'`;
  return `Try it from another terminal, in this folder. First take a token, which lasts a day:
  TOKEN=${token}

Submit a letter (this one is a repeat, so it gets 200 and the first answer):
  ${curl} -H 'Content-Type: application/fhir+json' --data-binary ${example} ${inbox}

Poll the practice's inbox:
  ${curl} ${inbox}

The inbox in a browser: ${url}/inbox
The API: ${url}/docs
Ctrl-C stops the service.
`;
}
