import { Injectable } from '@nestjs/common';
import type { Actor } from '@gpdocs/audit';
import { isError, notFound } from '@gpdocs/fhir';
import { fhirStandard } from '@gpdocs/fhir-letters';
import { type TrackedSubmission, Tracking } from '@gpdocs/inbox';
import { IngestionService } from '@gpdocs/ingestion';
import { documentReferenceReader } from '@gpdocs/r4';
import { Validator } from '@gpdocs/validation';
import { deliveryTrouble, historyLine, STATUS_TAGS } from '../page/wording';
import { testLetter } from './test-letter';

const CHANNEL = { name: 'test-letter' };
const SHOWN = 5;

/** All tests have one sender, so any operator can follow them. The trail names the person. */
const senderFor = ({ person }: Actor): Actor => ({ client: 'gpdocs:test-letter', person });

/** Sends a made-up letter through the whole pipeline, and follows it as its sender would. */
@Injectable()
export class TestLetters {
  constructor(
    private readonly ingestion: IngestionService,
    private readonly tracking: Tracking,
    private readonly validator: Validator,
  ) {}

  /** Gives the submission's id, whether it was stored or refused. */
  async send(operator: Actor, ods: string): Promise<string> {
    const standard = fhirStandard(this.validator, documentReferenceReader());
    const origin = { channel: CHANNEL, standard, actor: senderFor(operator) };
    const { submission } = await this.ingestion.receive(ods, origin, () => Promise.resolve({ body: testLetter() }));
    return submission.id;
  }

  async read(operator: Actor, id: string): Promise<object> {
    const submission = await this.tracking.read(senderFor(operator), id);
    if (!isTest(submission)) throw notFound('There is no test letter with this id.');
    return outcomeOf(submission);
  }

  async latest(operator: Actor, practice: string): Promise<object[]> {
    const submissions = await this.tracking.list(senderFor(operator), { practice, order: 'newest', limit: SHOWN });
    return submissions.filter(isTest).map(outcomeOf);
  }
}

/** An operator may open no real letter, even from a client that has taken the tests' name. */
const isTest = ({ channel }: TrackedSubmission): boolean => channel === CHANNEL.name;

function outcomeOf({ id, receivedAt, practice, details, documents: [document] }: TrackedSubmission): object {
  return {
    id,
    receivedAt,
    practice,
    tag: document ? STATUS_TAGS[document.status] : { text: 'Refused', colour: 'red' },
    faults: details.issues.filter(isError).map(({ text }) => text),
    flags: document?.details.flags,
    trouble: document && deliveryTrouble(document),
    history: document?.history.map(historyLine),
  };
}
