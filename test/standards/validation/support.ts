import { isError, parseResource, serialise } from '@gpdocs/fhir';
import { Validator } from '@gpdocs/validation';

const plain = new Validator();

export const urn = (n) => `urn:uuid:00000000-0000-4000-8000-${String(n).padStart(12, '0')}`;
export const patient = (more = {}) => ({ resourceType: 'Patient', ...more });
export const observation = (more = {}) => ({
  resourceType: 'Observation',
  status: 'final',
  code: { text: 'x' },
  ...more,
});
export const narrative = (html) => ({
  status: 'generated',
  div: `<div xmlns="http://www.w3.org/1999/xhtml">${html}</div>`,
});

/** Entry n has the fullUrl `urn(n)`. */
export const bundle = (type, resources, more = {}) => ({
  resourceType: 'Bundle',
  type,
  entry: resources.map((resource, n) => ({
    fullUrl: urn(n),
    resource,
    request: type === 'transaction' ? { method: 'POST', url: resource.resourceType } : undefined,
  })),
  ...more,
});

export async function issuesOf(
  resource,
  { version = 'R4', format = 'json', validator = plain, profiles = [] }: object = {},
) {
  const text = typeof resource === 'string' ? resource : serialise(resource, version, format);
  return validator.validate(await parseResource(Buffer.from(text), { version }), { profiles });
}

/** Where the errors are. */
export async function faultsOf(resource, options = {}) {
  return (await issuesOf(resource, options)).filter(isError).map(({ expression }) => expression);
}

export const CORE = 'http://hl7.org/fhir/StructureDefinition/';
export const url = (name) => `http://example.org/${name}`;

/** A differential, from rules by element id. */
export function profile(name, elements, more = {}) {
  const element = Object.entries(elements).map(([id, rules]) => ({
    id,
    path: id.replace(/:[^.]+/g, ''),
    sliceName: /:([^.]+)$/.exec(id)?.[1],
    ...(rules as object),
  }));
  const type = element[0].path.split('.')[0];
  const header = { resourceType: 'StructureDefinition', url: url(name), type, baseDefinition: CORE + type };
  return { ...header, derivation: 'constraint', differential: { element }, ...more };
}

export const sliced = (type, path, more = {}) => ({
  slicing: { discriminator: [{ type, path }], rules: 'open', ...more },
});
