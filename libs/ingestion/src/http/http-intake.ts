import { Injectable } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { callerOf } from '@gpdocs/auth';
import { Practices, unknownPractice } from '@gpdocs/directory';
import { bodyFormat, ByteBudget, header, type Lease, readBody } from '@gpdocs/http';
import { Settings } from '@gpdocs/platform';
import type { Arrival, Origin, Receipt } from '../pipeline/arrival';
import { Pipeline } from '../pipeline/pipeline';

export type Route = Pick<Origin, 'channel' | 'reader' | 'workflowId'> & { ods: string };
export type Accepted = Exclude<Receipt, { outcome: 'refused' }>;

/** The HTTP way into the pipeline, for every route that takes letters. */
@Injectable()
export class HttpIntake {
  constructor(
    private readonly pipeline: Pipeline,
    private readonly practices: Practices,
    private readonly budget: ByteBudget,
    private readonly settings: Settings,
  ) {}

  /** Sets X-Submission-ID, and throws a refusal once it is on record. `take` may refuse by throwing. */
  async submit(
    reply: FastifyReply,
    { ods, ...route }: Route,
    take = (arrival: Arrival): Promise<Receipt> => this.pipeline.submit(arrival),
  ): Promise<Accepted> {
    const { request } = reply;
    const practice = await this.practices.find(ods);
    const origin: Origin = {
      ...route,
      actor: callerOf(request),
      practice: practice?.active ? practice : undefined,
      requestId: header(request, 'x-request-id'),
    };
    const receipt = await this.budget.lease((lease) =>
      this.receive(reply, origin, lease)
        .then(take)
        .catch((error: unknown) => this.pipeline.refuse(origin, error)),
    );
    void reply.header('x-submission-id', receipt.submission.id);
    if (receipt.outcome === 'refused') throw receipt.refusal;
    return receipt;
  }

  private async receive({ request }: FastifyReply, origin: Origin, lease: Lease): Promise<Arrival> {
    const { practice } = origin;
    if (!practice) throw unknownPractice();
    const written = bodyFormat(request);
    return { ...origin, ...written, practice, body: await readBody(request.raw, this.settings.maxBodyBytes, lease) };
  }
}
