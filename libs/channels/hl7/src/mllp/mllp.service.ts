import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import type { Actor } from '@gpdocs/audit';
import { type Attempt, RateLimit } from '@gpdocs/auth';
import { OutcomeError } from '@gpdocs/fhir';
import { ackOf, fault, hl7v2Standard, namedPractice, parseMessage, peekHeader, refusalAck } from '@gpdocs/hl7v2';
import { tooLarge } from '@gpdocs/http';
import { IngestionService } from '@gpdocs/ingestion';
import { inSpan, log, Settings, withCorrelation } from '@gpdocs/platform';
import { CHANNELS, Hl7Service } from '../hl7.service';
import type { Frame } from './framer';

const FRAMING = 'Send 0x0B, the message, and then 0x1C 0x0D.';

/** Who is at the other end of a connection, and where its letters go. */
export interface Peer {
  actor: Actor;
  attempt: Attempt;
  /** A code, `registered` or `message`. */
  practice: string;
}

@Injectable()
export class MllpService {
  constructor(
    private readonly hl7: Hl7Service,
    private readonly ingestion: IngestionService,
    private readonly rateLimit: RateLimit,
    private readonly settings: Settings,
  ) {}

  /** The ACK for a frame. It throws for a fault of ours, which no ACK must answer. */
  async answer(frame: Frame, peer: Peer): Promise<string> {
    return withCorrelation({ correlationId: randomUUID() }, () =>
      inSpan('MLLP message', () => this.handle(frame, peer)),
    );
  }

  private async handle(frame: Frame, { actor, attempt, practice }: Peer): Promise<string> {
    const started = performance.now();
    const [settings, throttled] = await Promise.all([
      this.hl7.settingsOf(actor.client),
      this.rateLimit.admit(attempt, actor).catch(refusalOnly),
    ]);
    const answered = { header: peekHeader(frame.bytes), settings };
    if (throttled) return refusalAck(answered, throttled);

    const origin = { channel: CHANNELS.mllp, standard: hl7v2Standard(settings), actor };
    const refusal = this.refusalOf(frame);
    const ods =
      practice.toLowerCase() === 'message' ? (refusal ?? (await practiceIn(frame).catch(refusalOnly))) : practice;
    const read = () => (refusal ? Promise.reject(refusal) : Promise.resolve({ body: frame.bytes }));
    const receipt = await (typeof ods === 'string'
      ? this.ingestion.receive(ods, origin, read)
      : this.ingestion.refuse(origin, ods));
    const ms = Math.round(performance.now() - started);
    log.info({ outcome: receipt.outcome, submissionId: receipt.submission.id, ms }, 'MLLP message answered');
    return ackOf(answered, receipt);
  }

  private refusalOf(frame: Frame): OutcomeError | undefined {
    if (frame.fault === 'too-large') return tooLarge(this.settings.maxBodyBytes);
    const cause =
      frame.fault === 'unframed' ? 'These bytes are in no frame.' : 'Another message began before this one had ended.';
    return frame.fault && fault('structure', `${cause} ${FRAMING}`, 'MSH');
  }
}

async function practiceIn({ bytes }: Frame): Promise<string> {
  const code = namedPractice(await parseMessage(bytes));
  if (code) return code;
  throw fault(
    'required',
    "The message names no practice. Give its code in PD1-3's third component, or in MSH-6.",
    'MSH-6',
  );
}

function refusalOnly(error: unknown): OutcomeError {
  if (error instanceof OutcomeError && error.status < 500) return error;
  throw error;
}
