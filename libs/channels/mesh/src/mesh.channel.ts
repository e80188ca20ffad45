import { Injectable } from '@nestjs/common';
import { type Practice, Practices } from '@gpdocs/directory';
import { OutcomeError, parseResource, type Resource } from '@gpdocs/fhir';
import { fhirStandard } from '@gpdocs/fhir-letters';
import type { Envelope } from '@gpdocs/inbox';
import {
  type Body,
  IngestionMetrics,
  type MailboxChannel,
  type Routing,
  type Standard,
  UnroutedService,
} from '@gpdocs/ingestion';
import { itk3Envelope, itk3Reader, namedRecipients, takesDocuments, workflowOf } from '@gpdocs/itk3';
import { Validator } from '@gpdocs/validation';
import { Mailboxes } from './mailboxes';

/** Operators see these, so one that could be an NHS number or a sentence is left out. */
const SHOWABLE_CODE = /^[A-Z0-9]{1,9}$/;
const MOST_RECIPIENTS = 20;

/** What sets MESH apart, for the core. */
@Injectable()
export class MeshChannel implements MailboxChannel {
  readonly name = 'mesh';
  /** Once it is acknowledged, a message is nowhere else. */
  readonly keepsRefusals = true;
  readonly refusesRepeats = true;
  readonly takesDocuments = takesDocuments;

  constructor(
    private readonly mailboxes: Mailboxes,
    private readonly practices: Practices,
    private readonly validator: Validator,
    unrouted: UnroutedService,
    metrics: IngestionMetrics,
  ) {
    unrouted.channel = this;
    metrics.expect(this);
  }

  practicesOf(mailbox: string): string[] {
    return this.mailboxes.find(mailbox)?.practices ?? [];
  }

  standardOf(workflowId: string): Standard {
    return fhirStandard(this.validator, itk3Reader(workflowId));
  }

  /** Finds the practice that a message is for. It never chooses between two. */
  async route(mailbox: string, workflowId: string, body: Body): Promise<Routing> {
    const served = this.practicesOf(mailbox);
    const workflow = workflowOf(workflowId);
    const sole = takesDocuments(workflowId) && served.length === 1 && (await this.firstOpen(served));
    if (sole) return { practice: sole };

    const resource = await tryToParse(body);
    const envelope = resource && envelopeOf(resource, workflowId);
    if (!workflow || !(takesDocuments(workflowId) || envelope?.isResponse))
      return { reason: 'unknown-workflow', envelope };
    // A response is only recorded, and what cannot be read is only refused, so any practice will do for those.
    const practice = await this.firstOpen(resource && !envelope?.isResponse ? named(resource, served) : served);
    return practice ? { practice } : { reason: 'unknown-practice', envelope };
  }

  private async firstOpen(codes: string[]): Promise<Practice | undefined> {
    for (const ods of codes) {
      const practice = await this.practices.findOpen(ods);
      if (practice) return practice;
    }
    return undefined;
  }
}

/** What an operator, and a later response, need to know of a message that is held. */
export async function heldEnvelope(workflowId: string, body: Body): Promise<Envelope | undefined> {
  const resource = await tryToParse(body);
  return resource && envelopeOf(resource, workflowId);
}

function envelopeOf(message: Resource, workflowId: string): Envelope {
  const codes = new Set(namedRecipients(message).flat());
  const recipients = [...codes].filter((ods) => SHOWABLE_CODE.test(ods)).slice(0, MOST_RECIPIENTS);
  return { ...itk3Envelope(message, workflowOf(workflowId)?.standard), recipients };
}

function named(message: Resource, served: string[]): string[] {
  const groups = namedRecipients(message).map((codes) => codes.filter((ods) => served.includes(ods)));
  const surest = groups.find((codes) => codes.length > 0);
  return surest?.length === 1 ? surest : [];
}

export async function tryToParse({ body, charset }: Body): Promise<Resource | undefined> {
  try {
    return (await parseResource(body, { version: 'STU3', charset })).resource;
  } catch (error) {
    if (error instanceof OutcomeError) return undefined;
    throw error;
  }
}
