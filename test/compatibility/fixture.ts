import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client as S3Client } from 'minio';
import type { Env } from '../support/cli';
import { FakeMesh } from '../support/mesh';
import { Practice } from '../support/practice';
import type { Service } from '../support/service';

export const RELEASES = join(__dirname, 'releases');
export const releases = () => readdirSync(RELEASES).filter((name) => !name.startsWith('.'));
export const readJson = (name: string, file: string) => JSON.parse(readFileSync(join(RELEASES, name, file), 'utf8'));

/** The first has most of the letters, and the second has its letters forwarded. */
export const [SURGERY, FORWARDING] = ['Y99901', 'Y99902'];
export const SHARED_MAILBOX = 'Y99900OT001';
const PUBLIC_URL = 'https://letters.example.org';

export const startMesh = () =>
  FakeMesh.start({ mailboxes: [FakeMesh.PRACTICE, FakeMesh.HOSPITAL, SHARED_MAILBOX].map((id) => ({ id })) });

/** Links do not depend on the port, and nothing is purged however old the fixture grows. */
export function fixtureSettings(mesh: FakeMesh, folder: string): Env {
  const served = { [FakeMesh.PRACTICE]: [SURGERY], [SHARED_MAILBOX]: [SURGERY, FORWARDING] };
  return {
    GPDOCS_PUBLIC_URL: PUBLIC_URL,
    GPDOCS_MESH_CONFIG: mesh.writeConfig(folder, served),
    ...Object.fromEntries(['DOCUMENT', 'REFUSED', 'UPLOAD', 'AUDIT'].map((of) => [`GPDOCS_RETAIN_${of}_DAYS`, '0'])),
  };
}

export const pathOf = (link: string) => link.replace(PUBLIC_URL, '');

export function bucketOf(env: Env) {
  const { hostname: endPoint, port } = new URL(env.GPDOCS_S3_URL);
  const keys = { accessKey: env.GPDOCS_S3_ACCESS_KEY, secretKey: env.GPDOCS_S3_SECRET_KEY };
  const s3 = new S3Client({ endPoint, port: Number(port), useSSL: false, region: 'us-east-1', ...keys });
  return { s3, bucket: env.GPDOCS_S3_BUCKET };
}

export function practiceAt(service: Service, ods: string) {
  const system = service.client({ client_id: `gp-${ods}`, scope: 'system/DocumentReference.rus', ods });
  return new Practice(ods, system, service.sender());
}

/** `as` is a practice's code, a sender's id or `operator`. Content is told by its type, size and hash. */
export async function answerTo(service: Service, { as, path }: { as: string; path: string }) {
  const staff = [SURGERY, FORWARDING].includes(as) ? practiceAt(service, as).system : undefined;
  const client = staff ?? (as === 'operator' ? service.admin : service.sender(as));
  const { status, headers, bytes, body } = await client.get(path);
  if (body?.type === 'searchset') for (const madeAfresh of ['id', 'meta', 'timestamp']) delete body[madeAfresh];
  if (body) return { status, body };
  const sha256 = createHash('sha256').update(bytes).digest('hex');
  return { status, content: { type: headers.get('content-type'), size: bytes.length, sha256 } };
}
