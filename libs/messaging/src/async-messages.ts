import { Injectable } from '@nestjs/common';
import { JobKind, Outbox } from '@gpdocs/delivery';
import { Practices, Senders, unknownPractice } from '@gpdocs/directory';
import { errorIssue, type Issue, OutcomeError, parseResource } from '@gpdocs/fhir';
import { type Envelope, SubmissionStore } from '@gpdocs/inbox';
import {
  type Arrival,
  Custody,
  itk3Envelope,
  itk3Reader,
  messageHeader,
  type Origin,
  Pipeline,
  r4Envelope,
  r4MessageReader,
  type Receipt,
} from '@gpdocs/ingestion';
import { Database } from '@gpdocs/storage';
import { isSameEndpoint } from './addresses';
import { refusedByOperator } from './refused-by-operator';

const PROCESS = new JobKind<{ submissionId: string }>('process-message');
const REFUSE = new JobKind<{ submissionId: string }>('refuse-message');

/** `async=true`: takes custody of a message after light checks, and files it from the outbox. */
@Injectable()
export class AsyncMessages {
  constructor(
    private readonly pipeline: Pipeline,
    private readonly custody: Custody,
    private readonly outbox: Outbox,
    private readonly database: Database,
    private readonly submissions: SubmissionStore,
    private readonly senders: Senders,
    private readonly practices: Practices,
  ) {
    outbox.handle(PROCESS, {
      run: ({ submissionId }) => this.process(submissionId),
      // Or it would stay queued for ever, and its sender would never hear.
      discarded: (tx, { submissionId }) => outbox.enqueue(tx, REFUSE, { submissionId }, { submissionId }),
    });
    outbox.handle(REFUSE, { run: ({ submissionId }) => this.process(submissionId, refusedByOperator()) });
  }

  /** Throws a refusal for a message that could never be answered. */
  async take(arrival: Arrival, responseUrl: string | undefined): Promise<Receipt> {
    const envelope = await readEnvelope(arrival);
    // It is owed no answer, so its sender needs no endpoint.
    if (envelope.isResponse) return this.pipeline.submit(arrival);
    const faults = await this.addressFaults(arrival, envelope, responseUrl);
    if (faults.length > 0) throw new OutcomeError(422, faults);
    const onRecord: Origin['onRecord'] = (tx, { id: submissionId }) =>
      this.outbox.enqueue(tx, PROCESS, { submissionId }, { submissionId });
    return this.custody.hold({ ...arrival, replyTo: { via: 'http' }, onRecord }, envelope);
  }

  private async addressFaults(
    { actor, reader }: Arrival,
    { source }: Envelope,
    responseUrl?: string,
  ): Promise<Issue[]> {
    const fault = (text: string, expression: string): Issue =>
      errorIssue('business-rule', 'INVALID_PARAMETER', text, expression);
    const registered = (await this.senders.find(actor.client))?.responses?.url;
    if (!registered) {
      const text = 'async=true needs an endpoint for responses. Ask the operator to register one, or leave async out.';
      return [fault(text, 'http.async')];
    }
    const given: [string | undefined, string][] = [];
    if (responseUrl !== undefined) given.push([responseUrl, 'http.response-url']);
    if (reader.version === 'R4') given.push([source, 'Bundle.entry[0].resource.source.endpoint']);
    return given
      .filter(([url]) => !isSameEndpoint(url, registered))
      .map(([, expression]) => fault(`This must be your registered endpoint, ${registered}.`, expression));
  }

  private async process(submissionId: string, refusal?: OutcomeError): Promise<void> {
    const held = await this.submissions.find(this.database, submissionId);
    if (held?.status !== 'queued') return;
    const { workflowId } = held.details;
    const reader = workflowId === undefined ? r4MessageReader : itk3Reader(workflowId);
    const practice = await this.practices.find(held.practice ?? '');
    if (refusal || !practice?.active) {
      await this.pipeline.refuseHeld(held, { reader }, refusal ?? unknownPractice());
      return;
    }
    await this.custody.withBody(held, (body) => this.pipeline.resume(held, { ...body, reader, practice }));
  }
}

async function readEnvelope({ body, format, charset, reader }: Arrival): Promise<Envelope> {
  const { resource } = await parseResource(body, { version: reader.version, format, charset });
  const header = messageHeader(resource);
  if (header) return reader.itk3 ? itk3Envelope(resource, reader.standard) : r4Envelope(resource, header);
  const text = 'The body must be a Bundle of type message whose first entry is the MessageHeader.';
  throw new OutcomeError(400, [errorIssue('structure', 'INVALID_RESOURCE', text, resource.resourceType)]);
}
