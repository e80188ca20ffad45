import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import { decodeProtectedHeader, jwtVerify } from 'jose';
import { nhsNumber } from './builders';

const BASE = '/personal-demographics/FHIR/R4';
const [API_KEY, KID] = ['made-up-api-key', 'test-1'];
const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;

/** A made-up patient, whose details are the builders' own unless others are given. */
export interface Registration {
  nhsNumber?: string;
  family?: string;
  given?: string[];
  birthDate?: string;
  formerFamily?: string;
  practice?: string;
  /** When the registration ended. */
  leftOn?: string;
  deceased?: boolean;
  security?: 'U' | 'R' | 'V';
  /** A number that this one has superseded. */
  formerNumber?: string;
}

/** A stand-in for PDS, which checks a sign-in and each request as the real one does. */
export async function startPds() {
  const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const [tokens, usedIds, records] = [new Set<string>(), new Set<string>(), new Map()];
  const pds = {
    /** Every request for a patient. */
    calls: [] as { nhsNumber: string; at: number; headers }[],
    signIns: 0,
    /** Each is used for one request, and `always` for the rest. */
    faults: [] as { status?: number; delayMs?: number; headers? }[],
    always: undefined as { status?: number; delayMs?: number } | undefined,
    env: {} as Record<string, string>,
    /** Gives the details to put in a letter. */
    register(given: Registration = {}) {
      const patient = {
        nhsNumber: nhsNumber(),
        family: 'Thistlewood',
        given: ['Marian'],
        birthDate: '1958-04-23',
        ...given,
      };
      for (const number of [patient.nhsNumber, patient.formerNumber]) records.set(number, resourceOf(patient));
      const { family, birthDate } = patient;
      return { nhsNumber: patient.formerNumber ?? patient.nhsNumber, family, given: patient.given, birthDate };
    },
    invalidate: (number: string) => void records.set(number, 'INVALIDATED_RESOURCE'),
    revokeTokens: () => tokens.clear(),
    callsFor: (number: string) => pds.calls.filter((call) => call.nhsNumber === number),
    stop: () => new Promise((closed) => server.close(closed).closeAllConnections()),
  };

  async function signIn(form: URLSearchParams): Promise<[number, object]> {
    const refuse = (status: number, why: string): [number, object] => [
      status,
      { error: 'invalid_request', error_description: why },
    ];
    const assertion = form.get('client_assertion') ?? '';
    if (form.get('grant_type') !== 'client_credentials') return refuse(400, 'Wrong grant');
    if (form.get('client_assertion_type') !== 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer')
      return refuse(400, 'Wrong assertion type');
    const verified = await jwtVerify(assertion, publicKey, { algorithms: ['RS512'], typ: 'JWT' }).catch(
      () => undefined,
    );
    if (!verified) return refuse(400, 'Bad signature or header');
    const { iss, sub, aud, jti, exp } = verified.payload;
    if (decodeProtectedHeader(assertion).kid !== KID) return refuse(401, 'Unknown kid');
    if (iss !== API_KEY || sub !== API_KEY) return refuse(401, 'Unknown API key');
    if (aud !== pds.env.GPDOCS_PDS_TOKEN_URL) return refuse(401, 'Wrong aud');
    if (!jti || usedIds.has(jti)) return refuse(400, 'The jti is missing or used');
    if (!Number.isInteger(exp) || exp > Date.now() / 1000 + 300) return refuse(400, 'Wrong exp');
    usedIds.add(jti);
    pds.signIns++;
    const token = randomUUID();
    tokens.add(token);
    return [200, { access_token: token, expires_in: '599', token_type: 'Bearer' }];
  }

  const server = createServer(async (request, response) => {
    const { url, headers } = request;
    if (url === '/oauth2/token') return send(response, ...(await signIn(new URLSearchParams(await text(request)))));
    const number = url.startsWith(`${BASE}/Patient/`) && url.split('/').at(-1);
    if (!number) return send(response, 404, { fault: 'No such path' });
    pds.calls.push({ nhsNumber: number, at: performance.now(), headers });
    const fault = pds.faults.shift() ?? pds.always;
    await setTimeout(fault?.delayMs ?? 0, undefined, { ref: false });
    if (fault?.status) return send(response, fault.status, outcome('SERVICE_UNAVAILABLE'), fault['headers']);
    if (!tokens.has(headers.authorization?.slice('Bearer '.length)))
      return send(response, 401, outcome('ACCESS_DENIED'));
    if (!UUID.test(String(headers['x-request-id']))) return send(response, 400, outcome('MISSING_VALUE'));
    const record = records.get(number) ?? 'RESOURCE_NOT_FOUND';
    return typeof record === 'string' ? send(response, 404, outcome(record)) : send(response, 200, record);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const origin = `http://127.0.0.1:${(server.address() as { port: number }).port}`;
  pds.env = {
    GPDOCS_PDS_URL: origin + BASE,
    GPDOCS_PDS_TOKEN_URL: `${origin}/oauth2/token`,
    GPDOCS_PDS_API_KEY: API_KEY,
    GPDOCS_PDS_KID: KID,
    GPDOCS_PDS_PRIVATE_KEY: privateKey.export({ type: 'pkcs8', format: 'pem' }).toString(),
  };
  return pds;
}

function send(response: ServerResponse, status: number, body: object, headers = {}) {
  response.writeHead(status, { 'content-type': 'application/fhir+json', ...headers }).end(JSON.stringify(body));
}

const outcome = (code: string) => ({
  resourceType: 'OperationOutcome',
  issue: [{ severity: 'error', code: 'value', details: { coding: [{ code }] } }],
});

/** A restricted record keeps its practice here, so that a test can see whether that leaks. */
function resourceOf({
  nhsNumber,
  family,
  given,
  birthDate,
  formerFamily,
  practice,
  leftOn,
  deceased,
  security = 'U',
}: Registration) {
  const names = [
    { use: 'usual', family, given },
    ...(formerFamily ? [{ use: 'old', family: formerFamily, given }] : []),
  ];
  const identifier = {
    system: 'https://fhir.nhs.uk/Id/ods-organization-code',
    value: practice,
    period: { start: '2020-01-01', end: leftOn },
  };
  return {
    resourceType: 'Patient',
    id: nhsNumber,
    meta: { security: [{ system: 'http://terminology.hl7.org/CodeSystem/v3-Confidentiality', code: security }] },
    ...(security !== 'V' && { name: names, birthDate }),
    deceasedDateTime: deceased ? '2026-01-05T00:00:00+00:00' : undefined,
    generalPractitioner: practice && [{ type: 'Organization', identifier }],
  };
}
