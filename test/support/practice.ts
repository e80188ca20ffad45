import type { Client, Reply } from './client';

/** A registered practice: ways to send it letters, and its own system's view of them. */
export class Practice {
  readonly documents: string;

  constructor(
    readonly ods: string,
    /** The practice's system, which may read and decide. */
    readonly system: Client,
    readonly sender: Client,
  ) {
    this.documents = `/api/v1/gp-practice/${ods}/documents`;
  }

  /** By the GP practice route. */
  submit(body: unknown, headers = {}, sender = this.sender) {
    return sender.post(this.documents, body, headers);
  }

  /** By STU3 $process-message. */
  message(body: unknown, workflow?: string, sender = this.sender) {
    return sender.post(`/fhir/${this.ods}/STU3/$process-message`, body, { 'mex-workflowid': workflow });
  }

  async feed(query = '') {
    const reply = await this.system.get(`${this.documents}?${query}`);
    expect(reply.status).toBe(200);
    return reply.body;
  }

  async items(query = 'limit=500') {
    return (await this.feed(query)).items;
  }

  async read(id: string) {
    return (await this.system.get(`${this.documents}/${id}`)).body;
  }

  /** The document that a submission brought. It must have been accepted. */
  async documentOf(pending: Reply | Promise<Reply>) {
    const reply = await pending;
    if (reply.status >= 300) throw new Error(`Refused with ${reply.status}: ${reply.bytes.toString()}`);
    const id = reply.headers.get('x-submission-id');
    return (await this.items()).find(({ submissionId }) => submissionId === id);
  }

  /** Submits by the GP practice route, and gives the document. */
  file(body: unknown, headers = {}) {
    return this.documentOf(this.submit(body, headers));
  }

  async attachment(document, index = 0) {
    const reply = await this.system.get(document.attachments[index].url);
    expect(reply.status).toBe(200);
    return reply.bytes;
  }

  accept(id: string) {
    return this.system.post(`${this.documents}/${id}/accept`);
  }

  reject(id: string, body: object) {
    return this.system.post(`${this.documents}/${id}/reject`, body);
  }
}

export function flagsOf(document): string[] {
  return document.flags.map(({ code }) => code).sort();
}
