import { readFile } from 'node:fs/promises';
import {
  isError,
  operationOutcome,
  OutcomeError,
  parseResource,
  serialise,
  text,
  type FhirVersion,
  type Issue,
} from '@gpdocs/fhir';
import { isMeantAsHl7v2 } from '@gpdocs/hl7v2';
import { DefinitionError, loadDefinitions, Validator } from '@gpdocs/validation';
import { versionOf } from '../fhir-version';
import { readHl7v2 } from '../read-hl7v2';
import { WRONG_CALL, WrongCall } from '../wrong-call';

export interface ValidateOptions {
  fhir?: FhirVersion;
  load?: string[];
  profile?: string[];
  json?: boolean;
  unlabelledNhsNumber?: boolean;
}

interface Result {
  file: string;
  /** Absent for HL7 v2. */
  version?: FhirVersion;
  issues: Issue[];
}

const [VALID, INVALID] = [0, 1];
const FILE_EXTENSION = 'http://hl7.org/fhir/StructureDefinition/operationoutcome-file';

export async function validate(files: string[], options: ValidateOptions): Promise<void> {
  let status = VALID;
  const refuse = (error: unknown): void => {
    if (!(error instanceof WrongCall || error instanceof DefinitionError)) throw error;
    process.stderr.write(`gpdocs: ${error.message}\n`);
    status = WRONG_CALL;
  };
  const setup = await prepare(options).catch(refuse);
  for (const file of setup ? files : []) {
    const result = setup && (await check(file, options, setup).catch(refuse));
    if (!result) continue;
    process.stdout.write(options.json ? asJson(result) : asText(result));
    if (result.issues.some(isError)) status = Math.max(status, INVALID);
  }
  process.exitCode = status;
}

interface Setup {
  validator: Validator;
  profiles: string[];
}

async function prepare({ load = [], profile = [] }: ValidateOptions): Promise<Setup> {
  const loaded = (await Promise.all(load.map(loadDefinitions))).flat();
  const profiles = profile.filter(isUrl);
  for (const file of profile.filter((each) => !isUrl(each))) {
    const definitions = await loadDefinitions(file);
    const [first, another] = definitions.filter(({ resource }) => resource.resourceType === 'StructureDefinition');
    const url = text(first?.resource, 'url');
    if (url === undefined || another)
      throw new WrongCall(`--profile ${file} must hold one StructureDefinition, with a url.`);
    loaded.push(...definitions);
    profiles.push(url);
  }
  return { validator: new Validator(loaded), profiles };
}

const isUrl = (profile: string): boolean => /^(https?:\/\/|urn:)/.test(profile);

async function check(file: string, options: ValidateOptions, { validator, profiles }: Setup): Promise<Result> {
  const body = await readFile(file).catch((error: NodeJS.ErrnoException) => {
    const causes: Record<string, string> = { ENOENT: 'there is no such file', EISDIR: 'it is a folder' };
    throw new WrongCall(`Cannot read ${file}: ${causes[error.code ?? ''] ?? error.message}.`);
  });
  const { fhir, unlabelledNhsNumber } = options;
  if (isMeantAsHl7v2(body, file)) return { file, issues: await readHl7v2(body, { unlabelledNhsNumber }) };
  const version = fhir ?? versionOf(body);
  try {
    return { file, version, issues: await validator.validate(await parseResource(body, { version }), { profiles }) };
  } catch (error) {
    if (!(error instanceof OutcomeError)) throw error;
    // A file has no HTTP body to point at.
    return { file, version, issues: error.issues.map((issue) => ({ ...issue, expression: undefined })) };
  }
}

function asText({ file, version, issues }: Result): string {
  const lines = issues.map(({ line, severity, expression, text: sentence, found }) => {
    const place = [line === undefined ? file : `${file}:${line}`, severity, expression].filter(Boolean).join(': ');
    return `${place}: ${sentence}${found === undefined ? '' : ` Found ${JSON.stringify(found)}.`}`;
  });
  const errors = issues.filter(isError).length;
  const warnings = issues.filter(({ severity }) => severity === 'warning').length;
  const counts = `${count(errors, 'error')}, ${count(warnings, 'warning')}`;
  return [
    ...lines,
    `${file}: ${errors > 0 ? 'invalid' : 'valid'} ${version ? `FHIR ${version}` : 'HL7 v2'} (${counts})`,
    '',
  ].join('\n');
}

const count = (number: number, noun: string): string => `${number} ${noun}${number === 1 ? '' : 's'}`;

/** One OperationOutcome on one line for each file. */
function asJson({ file, version = 'R4', issues }: Result): string {
  const allWell: Issue = {
    severity: 'information',
    code: 'informational',
    text: `The resource is valid FHIR ${version}.`,
  };
  const { resourceType, issue } = operationOutcome(issues.length > 0 ? issues : [allWell]);
  return `${serialise({ resourceType, extension: [{ url: FILE_EXTENSION, valueString: file }], issue }, version, 'json')}\n`;
}
