import type { Readable } from 'node:stream';
import { MeshError } from './mesh-error';

export type ReplyHeaders = Record<string, string | string[] | undefined>;

/** A subject or a file name can identify a patient, so neither is read. */
interface Described {
  id: string;
  workflowId?: string;
  localId?: string;
}

/** What MESH says of a message that someone sent us. */
export interface MeshEnvelope extends Described {
  type: 'data';
  /** The mailbox to reply to. */
  from?: string;
  contentType?: string;
}

export interface MeshMessage extends MeshEnvelope {
  body: Buffer;
  /** Why it cannot be read. The body is then as it came. */
  fault?: 'undecodable' | 'too-large' | 'encrypted' | 'zipped';
}

/** MESH's word that a message of ours failed after it was accepted. The workflow and local id are that message's. */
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
  body: Buffer | Readable;
  /** Needed for a stream. */
  length?: number;
  contentType: string;
  localId: string;
  from?: string;
  subject?: string;
}

export function header(headers: ReplyHeaders, name: string): string | undefined {
  return [headers[name]].flat()[0]?.trim() || undefined;
}

export function readEnvelope(id: string, headers: ReplyHeaders): MeshEnvelope | MeshReport {
  const mex = (name: string): string | undefined => header(headers, `mex-${name}`);
  const described = { id, workflowId: mex('workflowid'), localId: mex('localid') };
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
    contentType: mex('content-type') ?? header(headers, 'content-type'),
  };
}

/** It is logged and shown, so anything but a code is left out. */
export function codeOfReport({ statusCode = '' }: MeshReport): string {
  return /^[\w-]{1,12}$/.test(statusCode) ? statusCode : 'none';
}

export function isYes(headers: ReplyHeaders, name: string): boolean {
  return /^(y|yes|true)$/i.test(header(headers, name) ?? '');
}

/** A fault names the header and never its value. */
export function headersFor(message: OutgoingMessage): Record<string, string> {
  const values: [name: string, value: string | undefined, longest: number][] = [
    ['mex-to', message.to, 100],
    ['mex-workflowid', message.workflowId, 300],
    ['mex-localid', message.localId, 300],
    ['mex-from', message.from, 100],
    ['mex-subject', message.subject, 500],
    ['content-length', message.length?.toString(), 20],
    ['mex-content-type', message.contentType, 100],
  ];
  const headers: Record<string, string> = { 'content-type': message.contentType, 'mex-chunk-range': '1:1' };
  for (const [name, value, longest] of values) {
    if (value === undefined) continue;
    if (value.length > longest || /[^\x20-\x7e\xa0-\xff]/.test(value)) {
      throw new MeshError('bad-request', 'send', {
        detail: `${name} must be at most ${longest} printable Latin-1 characters`,
      });
    }
    headers[name] = value;
  }
  return headers;
}
