import { Injectable } from '@nestjs/common';
import { type Attempt, EndpointClient, Outbox, Undeliverable, whole } from '@gpdocs/delivery';
import { Senders } from '@gpdocs/directory';
import { type FhirVersion, type Resource, serialise } from '@gpdocs/fhir';
import { baseUrl } from '@gpdocs/fhir-api';
import {
  type HistoryEntry,
  Lifecycle,
  type StoredDocument,
  type StoredSubmission,
  SubmissionStore,
} from '@gpdocs/inbox';
import { infrastructureAnswer, type Itk3Answer, itk3Response, Ledger } from '@gpdocs/ingestion';
import { Settings } from '@gpdocs/platform';
import type { Transaction } from '@gpdocs/storage';
import { withoutOperation } from '../addresses';
import { HTTP_RESPONSE, type HttpResponse, MESH_RESPONSE, responseOptions } from './jobs';
import { businessAnswer, isItk3, owesBusinessResponse, owesFirstResponse } from './owed';
import { r4Response } from './r4-response';

/** Answers messages: on the line if the sender is waiting, and otherwise through the outbox. */
@Injectable()
export class Responder {
  constructor(
    private readonly outbox: Outbox,
    private readonly submissions: SubmissionStore,
    private readonly senders: Senders,
    private readonly client: EndpointClient,
    private readonly settings: Settings,
    ledger: Ledger,
    lifecycle: Lifecycle,
  ) {
    ledger.listen((tx, submission) => this.settled(tx, submission));
    lifecycle.listen((tx, document, entry) => this.changed(tx, document, entry));
    outbox.handle(HTTP_RESPONSE, { run: (response, attempt) => this.post(response, attempt) });
  }

  /** The first response, unless a later ITK3 answer is given. */
  response(submission: StoredSubmission, answer?: Itk3Answer): Resource {
    const { replyTo } = submission.details;
    const mesh = replyTo?.via === 'mesh' ? replyTo : undefined;
    const ods = submission.practice ?? mesh?.ods ?? '';
    const base = baseUrl(this.settings.publicUrl, ods, versionOf(submission));
    if (!isItk3(submission)) return r4Response(submission, base);
    return itk3Response(submission, answer ?? infrastructureAnswer(submission), {
      ods,
      endpoint: mesh?.mailbox ?? base,
    });
  }

  private async settled(tx: Transaction, submission: StoredSubmission): Promise<void> {
    if (!owesFirstResponse(submission)) return;
    // A repeat gets the first response again, under the same ids.
    const { repeatOf } = submission.details;
    const first = repeatOf ? { id: repeatOf.id, receivedAt: new Date(repeatOf.receivedAt) } : {};
    await this.send(tx, submission, this.response({ ...submission, ...first }));
  }

  private async changed(tx: Transaction, document: StoredDocument, entry: HistoryEntry): Promise<void> {
    if (entry.event !== 'accepted' && entry.event !== 'rejected') return;
    const submission = await this.submissions.find(tx, document.submissionId);
    if (!submission || !owesBusinessResponse(submission)) return;
    await this.send(tx, submission, this.response(submission, businessAnswer(entry)));
  }

  private async send(tx: Transaction, submission: StoredSubmission, response: Resource): Promise<void> {
    const { id: submissionId, sender, details } = submission;
    const format = isItk3(submission) ? 'xml' : (details.held?.format ?? 'json');
    const body = serialise(response, versionOf(submission), format);
    if (details.replyTo?.via === 'mesh') {
      const { mailbox, to } = details.replyTo;
      const [workflowId, localId] = [`${details.workflowId}_ACK`, response.id as string];
      const options = responseOptions(submissionId, `mesh:${mailbox}`);
      await this.outbox.enqueue(tx, MESH_RESPONSE, { submissionId, mailbox, to, workflowId, localId, body }, options);
    } else {
      const options = responseOptions(submissionId, `sender:${sender}`);
      await this.outbox.enqueue(tx, HTTP_RESPONSE, { sender, format, body }, options);
    }
  }

  /** The address is looked up for each attempt, so that an operator can mend it. */
  private async post({ sender, format, body }: HttpResponse, attempt: Attempt): Promise<void> {
    const endpoint = (await this.senders.find(sender))?.responses;
    if (!endpoint) throw new Undeliverable('The sender no longer has a registered endpoint for responses.');
    const post = { path: '/$process-message?async=true', format, ...whole(body) };
    await this.client.post({ ...endpoint, url: withoutOperation(endpoint.url) }, post, attempt);
  }
}

function versionOf(submission: StoredSubmission): FhirVersion {
  return isItk3(submission) ? 'STU3' : 'R4';
}
