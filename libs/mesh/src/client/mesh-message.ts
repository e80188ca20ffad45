import { MeshError } from './mesh-error';
import { type ReplyHeaders } from './transport';

interface Described {
  id: string;
  workflowId?: string;
  localId?: string;
  /** Can identify a patient: never log it. */
  subject?: string;
}

/** What MESH says of a message that someone sent us. */
export interface MeshEnvelope extends Described {
  type: 'data';
  /** The mailbox to reply to. */
  from?: string;
  /** Can identify a patient: never log it, or use it as a path. */
  filename?: string;
  contentType?: string;
  /** The sender says that it encrypted the payload itself. */
  encrypted: boolean;
}

export interface MeshMessage extends MeshEnvelope {
  body: Buffer;
}

/** MESH's word that a message of ours failed after it was accepted. The workflow, local id and subject are that message's. */
export interface MeshReport extends Described {
  type: 'report';
  linkedMessageId?: string;
  statusCode?: string;
  statusEvent?: string;
  statusDescription?: string;
}

export interface OutgoingMessage {
  to: string;
  workflowId: string;
  body: Buffer;
  contentType?: string;
  localId?: string;
  subject?: string;
  filename?: string;
  /** Compresses each chunk on its way. */
  gzip?: boolean;
}

export function header(headers: ReplyHeaders, name: string): string | undefined {
  return [headers[name]].flat()[0]?.trim() || undefined;
}

export function readEnvelope(id: string, headers: ReplyHeaders): MeshEnvelope | MeshReport {
  const mex = (name: string): string | undefined => header(headers, `mex-${name}`);
  const described = { id, workflowId: mex('workflowid'), localId: mex('localid'), subject: mex('subject') };
  if (mex('messagetype')?.toUpperCase() === 'REPORT') {
    return {
      type: 'report',
      ...described,
      linkedMessageId: mex('linkedmsgid'),
      statusCode: mex('statuscode'),
      statusEvent: mex('statusevent'),
      statusDescription: mex('statusdescription'),
    };
  }
  return {
    type: 'data',
    ...described,
    from: mex('from'),
    filename: mex('filename'),
    contentType: mex('content-type') ?? header(headers, 'content-type'),
    encrypted: isYes(headers, 'mex-content-encrypted'),
  };
}

export function isYes(headers: ReplyHeaders, name: string): boolean {
  return /^(y|true)$/i.test(header(headers, name) ?? '');
}

/** The headers of a message's first chunk. A fault names the header and never its value. */
export function headersFor(message: OutgoingMessage): Record<string, string> {
  const values: [name: string, value: string | undefined, longest: number][] = [
    ['mex-to', message.to, 100],
    ['mex-workflowid', message.workflowId, 300],
    ['mex-localid', message.localId, 300],
    ['mex-subject', message.subject, 500],
    ['mex-filename', message.filename, 300],
    ['mex-content-type', message.contentType, 100],
  ];
  const headers: Record<string, string> = {};
  for (const [name, value, longest] of values) {
    if (!value) continue;
    if (value.length > longest || /[^\x20-\x7e\xa0-\xff]/.test(value)) {
      throw new MeshError('bad-request', 'send', {
        detail: `${name} must be at most ${longest} printable Latin-1 characters`,
      });
    }
    headers[name] = value;
  }
  return headers;
}
