import { crossCheck, type KnownPatient, passes, type StatedPatient } from './cross-check';
import type { PdsAnswer } from './pds/pds-record';

/** Each says what differs, and never what a source holds: its reader may have typed a stranger's number. */
export const PATIENT_FAULTS = {
  'patient-not-found': 'PDS does not know this NHS number, or no longer counts it as valid.',
  'patient-mismatch': 'The birth date and name are not those of the patient who has this NHS number.',
  'patient-name-differs': 'The birth date fits this NHS number, but the name does not. It may be that of a twin.',
  'nhs-number-superseded': 'This NHS number has been replaced by another. Trace the patient again.',
  'patient-deceased': 'PDS records that this patient has died.',
  'patient-not-registered': 'The patient is not known to be registered at this practice.',
  'patient-unchecked': 'PDS did not answer in time, so the patient has not been checked there yet.',
};

export type PatientCheck = keyof typeof PATIENT_FAULTS;

/** The source whose record of the patient passed the cross-check, and the NHS number that it goes by now. */
export interface Match {
  source: 'pds' | 'list';
  nhsNumber: string;
}

export interface Sources {
  /** Absent if PDS is not configured. */
  pds?: PdsAnswer;
  /** PDS names this practice, or a closed one that it has succeeded. */
  pdsNamesPractice?: boolean;
  /** Absent if the practice has no list. */
  list?: KnownPatient | 'not-found';
}

export interface Assessment {
  match?: Match;
  failed: PatientCheck[];
}

/** Holds a letter's patient against what the sources say. PDS outranks the list, wherever it can tell. */
export function assess(stated: StatedPatient & { nhsNumber: string }, sources: Sources): Assessment {
  const { pds, list } = sources;
  const record = typeof pds === 'object' ? pds : undefined;
  const listed = typeof list === 'object' ? list : undefined;
  const byPds = record && crossCheck(stated, record);
  const source = byPds && byPds !== 'unknown' ? 'pds' : 'list';
  const likeness = source === 'pds' ? byPds : listed && crossCheck(stated, listed);
  // Only someone who knows who the patient is may learn more, and of a restricted record nobody may.
  const told = record && passes(byPds) && !record.restricted ? record : undefined;
  const isElsewhere = record ? told && !sources.pdsNamesPractice : list && pds !== 'unavailable';

  const results: Record<PatientCheck, unknown> = {
    'patient-not-found': pds === 'not-found',
    'patient-mismatch': likeness === 'different',
    'patient-name-differs': likeness === 'other-name',
    'nhs-number-superseded': told && told.nhsNumber !== stated.nhsNumber,
    'patient-deceased': told?.deceased,
    'patient-not-registered': !listed && isElsewhere,
    'patient-unchecked': pds === 'unavailable',
  };
  const isMatch = passes(likeness) && pds !== 'not-found';
  return {
    match: isMatch ? { source, nhsNumber: told?.nhsNumber ?? stated.nhsNumber } : undefined,
    failed: (Object.keys(results) as PatientCheck[]).filter((check) => results[check]),
  };
}
