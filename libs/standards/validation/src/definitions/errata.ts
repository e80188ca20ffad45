// Faults in HL7's published definitions, which the reference validator also corrects. Other profiles' snapshots copy them.

const EXPRESSIONS = new Map([
  // vs-1 gives nothing, and so fails, when the time is a Period.
  ['($this as dateTime).toString().length() >= 8', '$this is dateTime implies $this.toString().length() >= 8'],
]);

export function correctedExpression(expression: string): string {
  return EXPRESSIONS.get(expression) ?? expression;
}

/** As published, no component of a vital sign could be an oxygen flow in L/min. */
export function correctedStrength(path: string | undefined, valueSet: string | undefined, strength: string): string {
  const isVitalsUnits = valueSet?.startsWith('http://hl7.org/fhir/ValueSet/ucum-vitals-common');
  return isVitalsUnits && path === 'Observation.component.value[x]' ? 'extensible' : strength;
}
