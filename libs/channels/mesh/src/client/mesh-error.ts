import { OperationalError } from '@gpdocs/platform';

const KINDS = {
  unavailable: { passing: true, meaning: 'MESH is busy or cannot be reached' },
  'hung-up': {
    passing: true,
    meaning: 'MESH closed the connection and has never answered, as when it does not trust our client certificate',
  },
  // These last until an operator acts, but they are no fault of the message.
  'server-certificate': { passing: true, meaning: "MESH's certificate is not trusted; check tls.ca and the url" },
  'server-certificate-dates': { passing: true, meaning: "MESH's certificate has expired, or is not valid yet" },
  'client-certificate': { passing: true, meaning: 'MESH does not accept our client certificate; check tls.cert' },
  'client-certificate-dates': { passing: true, meaning: 'our client certificate has expired, or is not valid yet' },
  proxy: { passing: true, meaning: 'the outbound proxy refused to connect to MESH; check HTTPS_PROXY' },
  'server-fault': { passing: true, meaning: 'MESH reported a fault of its own' },
  'bad-reply': { passing: true, meaning: 'the reply is not what MESH should send' },
  forbidden: {
    passing: false,
    meaning: "access was refused; check the password, the shared key and this host's clock",
  },
  'bad-request': { passing: false, meaning: 'the request is not one that MESH takes' },
  'not-found': { passing: false, meaning: 'there is no such message or chunk' },
  gone: { passing: false, meaning: 'the message has expired or left the inbox' },
  refused: { passing: false, meaning: 'MESH refused the message' },
  'too-large': { passing: false, meaning: 'the message is over the size limit' },
  undecodable: { passing: false, meaning: "the message's content encoding cannot be undone" },
};

type MeshErrorKind = keyof typeof KINDS;

const KIND_BY_STATUS: Record<number, MeshErrorKind> = {
  401: 'forbidden',
  403: 'forbidden',
  404: 'not-found',
  407: 'proxy',
  408: 'unavailable',
  410: 'gone',
  417: 'refused',
  425: 'unavailable',
  429: 'unavailable',
  495: 'client-certificate',
  496: 'client-certificate',
  502: 'unavailable',
  503: 'unavailable',
  504: 'unavailable',
};

/** By Node's code for a fault. The first that matches counts. */
const KIND_BY_CODE: [code: RegExp, kind: MeshErrorKind][] = [
  [/^Z_/, 'undecodable'],
  [/ALERT_CERTIFICATE_EXPIRED$/, 'client-certificate-dates'],
  [/ALERT_.*(CERTIFICATE|UNKNOWN_CA|HANDSHAKE_FAILURE|DECRYPT_ERROR)/, 'client-certificate'],
  [/^CERT_(HAS_EXPIRED|NOT_YET_VALID)$/, 'server-certificate-dates'],
  [/CERT|^UNABLE_TO_VERIFY|^INVALID_(CA|PURPOSE)$/, 'server-certificate'],
];

interface Particulars {
  status?: number;
  code?: string;
  /** Our own words only. */
  detail?: string;
}

/** A failed call to MESH. Its message and its enumerable fields hold no patient data. */
export class MeshError extends OperationalError {
  /** Whether the same call may succeed later with nothing changed. */
  readonly passing: boolean;
  readonly status?: number;
  /** MESH's code for a refusal, or Node's for a network fault. */
  readonly code?: string;

  constructor(
    readonly kind: MeshErrorKind,
    operation: string,
    { status, code, detail }: Particulars = {},
  ) {
    const facts = [status && `HTTP ${status}`, code && `code ${code}`, detail].filter(Boolean).join(', ');
    super(`MESH ${operation} failed: ${KINDS[kind].meaning}${facts && ` (${facts})`}`);
    this.passing = KINDS[kind].passing;
    this.status = status;
    this.code = code;
  }
}

/** MESH's own words are left behind, as they can quote an address made of a patient's details. */
export function errorForStatus(operation: string, status: number, body: unknown): MeshError {
  const kind = KIND_BY_STATUS[status] ?? (status >= 500 ? 'server-fault' : status >= 400 ? 'bad-request' : 'bad-reply');
  const details = field(body, 'detail');
  const first: unknown = Array.isArray(details) ? details[0] : undefined;
  const code = textField(first, 'code');
  return new MeshError(kind, operation, {
    status,
    code: code && /^([A-Z]{1,8}-)?\d{1,4}$/.test(code) ? code : undefined,
  });
}

/** The cause is left behind, as a library's message may quote a header. */
export function asMeshError(operation: string, error: unknown): MeshError {
  if (error instanceof MeshError) return error;
  const code = textField(error, 'code') ?? textField(error, 'name');
  const proxyStatus = /^Proxy response \((\d{3})\)/.exec(textField(error, 'message') ?? '')?.[1];
  if (proxyStatus) return new MeshError('proxy', operation, { status: Number(proxyStatus) });
  const kind = KIND_BY_CODE.find(([pattern]) => pattern.test(code ?? ''))?.[1];
  return new MeshError(kind ?? 'unavailable', operation, { code });
}

export function field(value: unknown, name: string): unknown {
  return typeof value === 'object' && value !== null ? (value as Record<string, unknown>)[name] : undefined;
}

export function textField(value: unknown, name: string): string | undefined {
  const found = field(value, name);
  return typeof found === 'string' && found !== '' ? found : undefined;
}
