import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { FhirVersion, Resource } from '../resource';

export type DefinitionType = 'StructureDefinition' | 'ValueSet' | 'CodeSystem';

type Index = Record<DefinitionType, Record<string, [offset: number, length: number]>>;

interface Digest {
  index: Index;
  definitions: Buffer;
}

const digests = new Map<FhirVersion, Digest>();

function openDigest(version: FhirVersion): Digest {
  // This is dist/ when built, and the project's root when run from source.
  const top = join(__dirname, '../../../../..');
  const file = [top, join(top, 'dist')].map((dist) => join(dist, 'definitions', `${version}.ndjson`)).find(existsSync);
  if (file === undefined) throw new Error(`The FHIR ${version} definitions are missing. Run "npm run build".`);
  const bytes = readFileSync(file);
  const start = bytes.indexOf('\n') + 1;
  const digest = { index: JSON.parse(bytes.toString('utf8', 0, start)) as Index, definitions: bytes.subarray(start) };
  digests.set(version, digest);
  return digest;
}

/** One of HL7's own definitions, without its prose. */
export function coreDefinition(version: FhirVersion, type: DefinitionType, url: string): Resource | undefined {
  const { index, definitions } = digests.get(version) ?? openDigest(version);
  const place = Object.hasOwn(index[type], url) ? index[type][url] : undefined;
  return place && (JSON.parse(definitions.toString('utf8', place[0], place[0] + place[1])) as Resource);
}
