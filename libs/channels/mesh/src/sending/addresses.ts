import { Injectable } from '@nestjs/common';
import { type MeshRoute, type Practice, Practices } from '@gpdocs/directory';
import { badRequest } from '@gpdocs/fhir';
import { DEFAULT_WORKFLOW_ID } from '@gpdocs/itk3';
import { asJobFault, NotSendable } from '../job-fault';
import { Mailboxes } from '../mailboxes';
import { ANY_MAILBOX } from './deliveries.repository';

/** A practice's mailbox changes with its supplier. */
const LOOKUP_LIFE_MS = 60_000;

const LOOP = 'is one that we collect from for this practice, so its letters would come straight back.';

/** Finds the mailbox that a practice's letters go to, and refuses a set-up under which they could not arrive. */
@Injectable()
export class Addresses {
  private readonly found = new Map<string, { mailbox: string; until: number }>();

  constructor(
    private readonly mailboxes: Mailboxes,
    private readonly practices: Practices,
  ) {
    practices.addRule((practice) => this.checkSetUp(practice));
  }

  /** `ANY_MAILBOX` where MESH is to find it from the patient. */
  async mailboxOf(ods: string, { from, to }: MeshRoute, afresh: boolean): Promise<string> {
    if (to === 'patient') return ANY_MAILBOX;
    const mailbox = to === 'lookup' ? await this.lookUp(ods, from, afresh) : to;
    // The MESH file, or a successor, may have changed since the practice was set up.
    if (await this.leadsBack(mailbox, ods)) throw new NotSendable(`The mailbox ${mailbox} ${LOOP}`, 'loop');
    return mailbox;
  }

  private async checkSetUp({ ods, mesh }: Practice): Promise<void> {
    if (!mesh) return;
    if (!this.mailboxes.find(mesh.from)) {
      throw badRequest('mesh.from must be one of the mailboxes in GPDOCS_MESH_CONFIG.', 'mesh.from');
    }
    if (await this.leadsBack(mesh.to, ods)) throw badRequest(`The mailbox in mesh.to ${LOOP}`, 'mesh.to');
  }

  private async leadsBack(mailbox: string, ods: string): Promise<boolean> {
    const served = this.mailboxes.find(mailbox)?.practices ?? [];
    const open = await Promise.all(served.map((code) => this.practices.findOpen(code)));
    return served.includes(ods) || open.some((practice) => practice?.ods === ods);
  }

  private async lookUp(ods: string, from: string, afresh: boolean): Promise<string> {
    const known = this.found.get(ods);
    if (known && !afresh && known.until > Date.now()) return known.mailbox;
    this.found.delete(ods);
    const [mailbox, other] = await this.mailboxes.get(from).mesh.lookUp(ods, DEFAULT_WORKFLOW_ID).catch(asJobFault);
    if (!mailbox) throw new NotSendable('The lookup found no mailbox.', 'EPL-151');
    if (other) throw new NotSendable('The lookup found several mailboxes.', 'EPL-150');
    this.found.set(ods, { mailbox, until: Date.now() + LOOKUP_LIFE_MS });
    return mailbox;
  }
}
