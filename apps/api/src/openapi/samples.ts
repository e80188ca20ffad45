export const SAMPLE_ID = '019cae0c-5f20-7b61-9d3e-4a7c1f08b2e5';
export const SAMPLE_TIME = '2026-03-02T10:15:00.000Z';
export const SAMPLE_PRACTICE = 'Y99901';
export const SAMPLE_PATIENT = { nhsNumber: '9999999999', family: 'Example', given: 'Ann', birthDate: '1970-01-01' };

/** Made-up values, by the name of a field that gives no example of its own. */
const SAMPLES: Record<string, string> = {
  ...SAMPLE_PATIENT,
  id: SAMPLE_ID,
  submissionId: SAMPLE_ID,
  next: SAMPLE_ID,
  ods: SAMPLE_PRACTICE,
  practice: SAMPLE_PRACTICE,
  addenda: SAMPLE_ID,
  mailboxPractices: SAMPLE_PRACTICE,
  namedPractices: 'Y99902',
  mailbox: 'X26ABC1',
  messageId: '20260302101500000000_A1B2C3',
  explanation: 'It is for no open practice of this mailbox.',
  reason: 'It could not be read.',
  n: '0',
  vid: '1',
  client: 'example-hospital',
  subject: 'example-hospital',
  sender: 'example-hospital',
  name: 'Example Road Surgery',
  title: 'Discharge summary',
  date: '2026-03-02',
  author: 'Dr B Example',
  assignee: 'Prescribing team',
  queue: 'discharge',
  note: 'It was meant for another patient.',
  text: 'Please check the new dose.',
  url: 'https://records.example.org/fhir',
  tokenUrl: 'https://records.example.org/token',
};

export function sampleFor(name: string): string | undefined {
  return SAMPLES[name];
}
