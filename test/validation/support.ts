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
