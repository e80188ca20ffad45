import { Injectable } from '@nestjs/common';
import { type Practice, Practices } from '@gpdocs/directory';
import { unavailable } from '@gpdocs/fhir';
import { assess, type Assessment } from './assess';
import { crossCheck, passes, type StatedPatient } from './cross-check';
import { PatientLists } from './list/patient-lists';
import { type Asker, PdsService } from './pds/pds.service';

type Numbered = StatedPatient & { nhsNumber: string };

/** Asks the two sources of truth, PDS and the practices' own lists, about a letter's patient. */
@Injectable()
export class PatientsService {
  constructor(
    private readonly pds: PdsService,
    private readonly lists: PatientLists,
    private readonly practices: Practices,
  ) {}

  hasSource(practice: Practice): boolean {
    return this.pds.isConfigured || Boolean(practice.hasList);
  }

  async assess(patient: Numbered, practice: Practice, asker: Asker, withinMs: number): Promise<Assessment> {
    const pds = await this.pds.find(patient.nhsNumber, { ...asker, practice: practice.ods }, withinMs);
    const record = typeof pds === 'object' ? pds : undefined;
    const named = record?.practice;
    const pdsNamesPractice =
      named === practice.ods || (named !== undefined && (await this.practices.findOpen(named))?.ods === practice.ods);
    if (!practice.hasList) return assess(patient, { pds, pdsNamesPractice });
    // The list may already have the number that superseded the letter's.
    const [listed] = await this.lists.find([patient.nhsNumber, record?.nhsNumber ?? patient.nhsNumber], practice.ods);
    return assess(patient, { pds, pdsNamesPractice, list: listed?.patient ?? 'not-found' });
  }

  /** The open practice where a patient is registered, if that is beyond doubt and may be told. */
  async practiceOf(patient: Numbered, asker: Asker, withinMs: number): Promise<Practice | undefined> {
    const pds = await this.pds.find(patient.nhsNumber, asker, withinMs);
    if (pds === 'unavailable')
      throw unavailable("PDS is not answering, so the patient's practice cannot be found. Try again shortly.");
    if (pds === 'not-found') return undefined;
    if (pds) {
      const code = !pds.restricted && passes(crossCheck(patient, pds)) && pds.practice;
      return code ? this.practices.findOpen(code) : undefined;
    }
    const found = await this.lists.find([patient.nhsNumber]);
    const open = await Promise.all(found.map(({ practice }) => this.practices.findOpen(practice)));
    // A closed practice's list and its successor's lead to one place.
    const [only, ...others] = new Set(open.flatMap((practice) => practice?.ods ?? []));
    const fits = found.some((listed, index) => open[index] && passes(crossCheck(patient, listed.patient)));
    return only && others.length === 0 && fits ? this.practices.findOpen(only) : undefined;
  }
}
