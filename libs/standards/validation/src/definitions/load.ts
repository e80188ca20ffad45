import { basename } from 'node:path';
import {
  child,
  children,
  isResource,
  OutcomeError,
  parseResource,
  text,
  type FhirVersion,
  type Parsed,
  type Resource,
} from '@gpdocs/fhir';
import type { Loaded } from './definitions';
import { readSource, type DefinitionFile } from './files';

const KINDS = ['StructureDefinition', 'ValueSet', 'CodeSystem', 'ImplementationGuide'];

/** A path that gives no definitions. The message names it, and says why. */
export class DefinitionError extends Error {
  override name = 'DefinitionError';
}

/** The profiles, value sets, code systems and implementation guides in a file, a folder or a FHIR package. */
export async function loadDefinitions(path: string): Promise<Loaded[]> {
  const groups = await readSource(path).catch((error: unknown) => failure(path, error));
  const loaded: Loaded[] = [];
  for (const files of groups) {
    const version = packageVersion(files);
    for (const file of files) {
      if (file.path !== path && !looksLikeFhir(file)) continue;
      loaded.push(...(await read(file, version).catch((error: unknown) => failure(file.path, error))));
    }
  }
  if (groups.every((files) => files.length === 0)) failure(path, 'it holds no JSON or XML files.');
  return loaded;
}

function failure(path: string, cause: unknown): never {
  const line = cause instanceof OutcomeError ? `, line ${cause.issues[0]?.line}` : '';
  const missing = (cause as NodeJS.ErrnoException).code === 'ENOENT';
  const reason = missing ? 'there is no such file or folder.' : cause instanceof Error ? cause.message : String(cause);
  throw new DefinitionError(`Cannot load definitions from ${path}${line}: ${reason}`, { cause });
}

/** Folders and packages also hold manifests, examples and the like. Zeros mean UTF-16, which only parsing can read. */
function looksLikeFhir({ path, bytes }: DefinitionFile): boolean {
  if (basename(path) === 'package.json') return false;
  const marked =
    bytes.includes('"resourceType"') ||
    bytes.includes('"http://hl7.org/fhir"') ||
    bytes.includes("'http://hl7.org/fhir'");
  return bytes.includes(0) || (marked && KINDS.some((kind) => bytes.includes(kind)));
}

function versionNamed(fhirVersion: string | undefined): FhirVersion | undefined {
  return fhirVersion?.startsWith('3.0') ? 'STU3' : fhirVersion?.startsWith('4.') ? 'R4' : undefined;
}

function packageVersion(files: DefinitionFile[]): FhirVersion | undefined {
  const [manifest, another] = files.filter(({ path }) => basename(path) === 'package.json');
  if (!manifest || another) return undefined;
  return versionNamed(/"fhir(?:Versions|-version-list)"\s*:\s*\[\s*"([^"]+)"/.exec(manifest.bytes.toString())?.[1]);
}

async function read({ bytes }: DefinitionFile, ofPackage: FhirVersion | undefined): Promise<Loaded[]> {
  const stated = /fhirVersion(?:"\s*:\s*|\s+value\s*=\s*)["']([^"']+)/.exec(bytes.toString('latin1'))?.[1];
  const first = ofPackage ?? versionNamed(stated) ?? 'R4';
  const other = first === 'R4' ? 'STU3' : 'R4';
  const attempt = (version: FhirVersion, body = bytes): Promise<Parsed> => parseResource(body, { version });
  // Published JSON profiles have raw line breaks in their prose, which other tools let pass.
  const onOneLine = (): Buffer => Buffer.from(bytes.map((byte) => ([0x09, 0x0a, 0x0d].includes(byte) ? 0x20 : byte)));
  let parsed = await attempt(first).catch((error: unknown) =>
    attempt(other, onOneLine()).catch(() => {
      throw error;
    }),
  );
  if (parsed.issues.length > 0 && stated === undefined && parsed.version === first) {
    const alternative = await attempt(other).catch(() => parsed);
    if (alternative.issues.length < parsed.issues.length) parsed = alternative;
  }
  return definitionsIn(parsed.resource).map((resource) => ({
    resource,
    version: ofPackage ?? versionNamed(text(resource, 'fhirVersion')),
  }));
}

function definitionsIn(resource: Resource): Resource[] {
  if (resource.resourceType !== 'Bundle') return KINDS.includes(resource.resourceType) ? [resource] : [];
  return children(resource, 'entry')
    .map((entry) => child(entry, 'resource'))
    .filter(isResource)
    .flatMap(definitionsIn);
}
