import { DEFAULT_ROUTES, SNOMED } from '@gpdocs/classification';
import { type Coding, properSystem } from '@gpdocs/fhir';
import type { Hl7v2Settings } from '../sender-settings';
import type { Value } from '../syntax/segment';

export const DISCHARGE_SUMMARY: Coding = { system: SNOMED, code: '373942005', display: 'Discharge summary' };

/** HL7 v2's own names for it. Its names in FHIR count too, however they are misspelt. */
const SAYS_SNOMED = /^(SNM3?|SNOMED.*)$/i;

/** A coded field has room for a code and an alternative. */
export function codingsOf(value: Value): Coding[] {
  return [1, 4].flatMap((at) => {
    const [code, display, label] = [value(at), value(at + 1) || undefined, value(at + 2)];
    // With no label, only a code that chooses a queue is known for certain to be SNOMED CT.
    const isSnomed = label
      ? (SAYS_SNOMED.test(label) || properSystem(label) === SNOMED) && /^\d{6,18}$/.test(code)
      : DEFAULT_ROUTES.some(({ type }) => type === code);
    const system = isSnomed ? SNOMED : /^(LN|LOINC)$/i.test(label) ? 'http://loinc.org' : label;
    return code ? { system, code, display } : [];
  });
}

/** The SNOMED CT type, if there is one, and then the sender's own codes. `fields` are given the surest first. */
export function typesOf(fields: Value[], { types = {} }: Hl7v2Settings, fallback?: Coding): Coding[] {
  const all = fields.flatMap(codingsOf);
  const own = all.find(({ code }) => Object.hasOwn(types, code));
  const mapped = own && { system: SNOMED, code: types[own.code] ?? '', display: own.display };
  const type = mapped ?? all.find(({ system }) => system === SNOMED) ?? fallback;
  const others = new Map(
    all.filter(({ system }) => system !== SNOMED).map((one) => [`${one.system}|${one.code}`, one]),
  );
  return [...(type ? [type] : []), ...others.values()];
}
