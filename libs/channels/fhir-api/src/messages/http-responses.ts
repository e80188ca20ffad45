import { Injectable } from '@nestjs/common';
import { type Attempt, EndpointClient, JobKind, Outbox, Undeliverable, whole } from '@gpdocs/delivery';
import { type Endpoint, Senders } from '@gpdocs/directory';
import { type FhirFormat, type Resource, serialise } from '@gpdocs/fhir';
import { baseUrl } from '@gpdocs/http';
import type { HistoryEntry, StoredSubmission } from '@gpdocs/inbox';
import { asFirstSent, type ReplyRoute, type ResponseKind, responseOptions, Responses } from '@gpdocs/ingestion';
import { itk3Answer, itk3Response } from '@gpdocs/itk3';
import { Settings } from '@gpdocs/platform';
import { r4Response } from '@gpdocs/r4';
import type { Transaction } from '@gpdocs/storage';
import { withoutOperation } from './addresses';

interface HttpResponse {
  sender: string;
  format: FhirFormat;
  body: string;
}

const RESPONSE = new JobKind<HttpResponse>('response');

/** Answers messages: on the line if the sender is waiting, and otherwise at the sender's own `$process-message`. */
@Injectable()
export class HttpResponses implements ReplyRoute {
  constructor(
    private readonly senders: Senders,
    private readonly client: EndpointClient,
    private readonly outbox: Outbox,
    private readonly settings: Settings,
    responses: Responses,
  ) {
    responses.addRoute('http', this);
    outbox.handle(RESPONSE, {
      calls: ({ sender }) => this.endpointOf(sender),
      run: (response, attempt) => this.post(response, attempt),
    });
  }

  /** ITK3 alone has a response for the practice's decision. */
  carries(kind: ResponseKind, submission: StoredSubmission): boolean {
    return kind === 'receipt' || isItk3(submission);
  }

  response(submission: StoredSubmission, decision?: HistoryEntry): Resource {
    const ods = submission.practice ?? '';
    const base = baseUrl(this.settings.publicUrl, ods, isItk3(submission) ? 'STU3' : 'R4');
    if (!isItk3(submission)) return r4Response(submission, base);
    return itk3Response(submission, itk3Answer(submission, decision), { ods, endpoint: base });
  }

  send(tx: Transaction, submission: StoredSubmission, decision?: HistoryEntry): Promise<void> {
    const { id, sender, details } = submission;
    const format = isItk3(submission) ? 'xml' : (details.held?.format ?? 'json');
    const body = serialise(
      this.response(asFirstSent(submission), decision),
      isItk3(submission) ? 'STU3' : 'R4',
      format,
    );
    return this.outbox.enqueue(tx, RESPONSE, { sender, format, body }, responseOptions(id, `sender:${sender}`));
  }

  /** The address is looked up for each attempt, so that an operator can mend it. */
  private async endpointOf(sender: string): Promise<Endpoint | undefined> {
    return (await this.senders.find(sender))?.responses;
  }

  private async post({ sender, format, body }: HttpResponse, attempt: Attempt): Promise<void> {
    const endpoint = await this.endpointOf(sender);
    if (!endpoint) throw new Undeliverable('The sender no longer has a registered endpoint for responses.');
    const post = { path: '/$process-message?async=true', format, ...whole(body) };
    await this.client.post({ ...endpoint, url: withoutOperation(endpoint.url) }, post, attempt);
  }
}

function isItk3({ details }: StoredSubmission): boolean {
  return details.workflowId !== undefined;
}
