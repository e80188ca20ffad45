import { Injectable } from '@nestjs/common';
import { JobKind, Outbox } from '@gpdocs/delivery';
import { Practices, Senders, unknownPractice } from '@gpdocs/directory';
import { errorIssue, type Issue, OutcomeError, parseResource } from '@gpdocs/fhir';
import { type FhirReader, fhirStandard } from '@gpdocs/fhir-letters';
import { type Envelope, SubmissionsRepository } from '@gpdocs/inbox';
import {
  IngestionService,
  type Origin,
  type Receipt,
  refusedByOperator,
  type Submission,
  SubmissionsService,
} from '@gpdocs/ingestion';
import { itk3Envelope, itk3Reader, workflowOf } from '@gpdocs/itk3';
import { messageHeader, r4Envelope, r4MessageReader } from '@gpdocs/r4';
import { Database } from '@gpdocs/storage';
import { Validator } from '@gpdocs/validation';
import { CHANNELS } from '../http/fhir-submissions';
import { isSameEndpoint } from './addresses';

const PROCESS = new JobKind<{ submissionId: string }>('process-message');
const REFUSE = new JobKind<{ submissionId: string }>('refuse-message');

/** `async=true`: holds a message after light checks, and files it from the outbox. */
@Injectable()
export class AsyncMessages {
  constructor(
    private readonly ingestion: IngestionService,
    private readonly records: SubmissionsService,
    private readonly validator: Validator,
    private readonly outbox: Outbox,
    private readonly database: Database,
    private readonly submissions: SubmissionsRepository,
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
  async take(submission: Submission, responseUrl: string | undefined): Promise<Receipt> {
    const envelope = await readEnvelope(submission);
    // It is owed no answer, so its sender needs no endpoint.
    if (envelope.isResponse) return this.ingestion.submit(submission);
    const faults = await this.addressFaults(submission, envelope, responseUrl);
    if (faults.length > 0) throw new OutcomeError(422, faults);
    const onRecord: Origin['onRecord'] = (tx, { id: submissionId }) =>
      this.outbox.enqueue(tx, PROCESS, { submissionId }, { submissionId });
    return this.records.hold({ ...submission, replyTo: { via: 'http' }, onRecord }, envelope);
  }

  private async addressFaults(
    { actor, workflowId }: Submission,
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
    if (workflowId === undefined) given.push([source, 'Bundle.entry[0].resource.source.endpoint']);
    return given
      .filter(([url]) => !isSameEndpoint(url, registered))
      .map(([, expression]) => fault(`This must be your registered endpoint, ${registered}.`, expression));
  }

  private async process(submissionId: string, refusal?: OutcomeError): Promise<void> {
    const held = await this.submissions.find(this.database, submissionId);
    if (held?.status !== 'queued') return;
    const standard = fhirStandard(this.validator, messageReader(held.details.workflowId));
    const way = { channel: CHANNELS.messages, standard };
    const practice = await this.practices.findOpen(held.practice ?? '');
    if (refusal || !practice) {
      await this.ingestion.refuseHeld(
        held,
        way,
        refusal ?? unknownPractice(await this.practices.find(held.practice ?? '')),
      );
      return;
    }
    await this.records.withBody(held, (body) => this.ingestion.resume(held, { ...body, ...way, practice }));
  }
}

/** Only an ITK3 message has a workflow. */
export function messageReader(workflowId: string | undefined): FhirReader {
  return workflowId === undefined ? r4MessageReader : itk3Reader(workflowId);
}

async function readEnvelope({ body, format, charset, workflowId }: Submission): Promise<Envelope> {
  const { resource } = await parseResource(body, { version: messageReader(workflowId).version, format, charset });
  const header = messageHeader(resource);
  if (header && workflowId === undefined) return r4Envelope(resource, header);
  if (header) return itk3Envelope(resource, workflowOf(workflowId ?? '')?.standard);
  const text = 'The body must be a Bundle of type message whose first entry is the MessageHeader.';
  throw new OutcomeError(400, [errorIssue('structure', 'INVALID_RESOURCE', text, resource.resourceType)]);
}
