import { find } from '../support/builders';
import { FakeMesh, responseXml } from '../support/mesh';
import { sha256 } from '../support/sha256';
import type { Books } from './books';

/** The mailbox of the practice's clinical system that takes its letters by MESH. */
export const GP_SYSTEM = 'Y70003GP001';

const ofBase64 = (text: string) => sha256(Buffer.from(text, 'base64'));
const found = (pattern: RegExp, body: Buffer) => pattern.exec(body.toString())?.[1];

/** All those to whom the service sends something: the hospital, a practice's endpoint and a GP system on MESH. */
export class Recipients {
  /** Each is how the GP system will answer one new letter, in place of once. */
  readonly lapses: ('twice' | 'never')[] = [];
  /** What was said about each message id or attachment, in order, less repeats. */
  private readonly heard = new Map<string, string[]>();
  private readonly ids = new Set<string>();

  constructor(
    private readonly parts: { mesh: FakeMesh; hospital; surgery },
    private readonly books: Books,
  ) {}

  about(subject: string) {
    return this.heard.get(subject) ?? [];
  }

  /** Reads all that has come, and has the fakes forget it. */
  read() {
    const { mesh, hospital, surgery } = this.parts;
    for (const { body } of hospital.requests.splice(0)) {
      const { id, response } = find(JSON.parse(body), 'MessageHeader');
      this.hear(id, response.identifier, response.code);
    }
    for (const { body, headers } of surgery.requests.splice(0))
      this.hear(headers['x-request-id'], ofBase64(JSON.parse(body).content[0].attachment.data), 'forwarding');
    for (const { body } of mesh.collect(FakeMesh.HOSPITAL)) {
      const code = found(/ITK-ResponseCodes-1"\/><code value="(\d+)"/, body);
      this.hear(found(/<id value="([^"]+)"/, body), found(/<response><identifier value="([^"]+)"/, body), code);
    }
    for (const message of mesh.collect(GP_SYSTEM)) this.answer(message);
  }

  private answer({ body, from, localId }) {
    const file = ofBase64(found(/<content value="([^"]+)"/, body));
    if (!this.hear(localId, file, 'MESH delivery')) return;
    const entry = this.books.letters.get(file);
    if (!entry) return;
    const lapse = this.lapses.shift();
    if (lapse) this.books.note(`MESH deliveries answered ${lapse}`);
    if (lapse === 'never') return void (entry.ignored = true);
    const [receipt, decision] = ['20013', '30001'].map((code) => responseXml(localId, code, { ods: entry.ods }));
    for (const body of lapse ? [decision, receipt, receipt, decision] : [receipt, decision])
      this.parts.mesh.put({ body, to: from, from: GP_SYSTEM, workflowId: 'GPCONNECT_SEND_DOCUMENT_ACK' });
  }

  /** A message may come again, so long as its id is unchanged. False for such a repeat. */
  private hear(id: string, subject: string, says: string) {
    const key = `${id} ${subject} ${says}`;
    if (this.ids.has(key)) return void this.books.note('deliveries and responses repeated under the same id');
    this.ids.add(key);
    this.heard.set(subject, [...this.about(subject), says]);
    return true;
  }
}
