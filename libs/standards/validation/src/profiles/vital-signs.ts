import { CORE_STRUCTURES } from '@gpdocs/fhir';
import type { Node } from '../node';

/** R4 holds any Observation of a vital sign to that sign's profile, whether it claims it or not. */
const SIGNS: Record<string, [loinc: string, snomed: string]> = {
  vitalspanel: ['85353-1', '46680005'],
  resprate: ['9279-1', '86290005'],
  heartrate: ['8867-4', '364075005'],
  oxygensat: ['2708-6 59408-5', '103228002 442476006'],
  bodytemp: ['8310-5 8331-1 8332-9 8333-7', '386725007 276885007'],
  bodyheight: ['8302-2 8306-3 8308-9 3137-7', '50373000 1153637007'],
  headcircum: ['9843-4 8287-5', '363812007'],
  bodyweight: ['29463-7 3141-9', '27113001'],
  bmi: ['39156-5', '60621009'],
  bp: ['85354-9 55284-4 35094-2', '75367002'],
};

const PROFILES = new Map(
  Object.entries(SIGNS).flatMap(([name, [loinc, snomed]]) =>
    [
      ...loinc.split(' ').map((code) => `http://loinc.org|${code}`),
      ...snomed.split(' ').map((code) => `http://snomed.info/sct|${code}`),
    ].map((coding) => [coding, CORE_STRUCTURES + name] as const),
  ),
);

export function vitalSignProfiles(observation: Node): string[] {
  const codings = observation.child('code')?.all('coding') ?? [];
  return codings.flatMap((coding) => PROFILES.get(`${coding.text('system')}|${coding.text('code')}`) ?? []).slice(0, 1);
}
