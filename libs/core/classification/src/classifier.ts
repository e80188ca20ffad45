import { Injectable } from '@nestjs/common';
import type { Coding } from '@gpdocs/fhir';
import { DEFAULT_ROUTES, GENERAL_QUEUE, type Route } from './routes';

export const SNOMED = 'http://snomed.info/sct';

export interface Concept {
  code: string;
  display: string | null;
}

export interface Classification {
  type: Concept | null;
  careSetting: Concept | null;
  queue: string;
}

export interface Classifiable {
  types: Coding[];
  fixedType?: Coding;
  defaultQueue?: string;
  careSettings: Coding[];
}

@Injectable()
export class Classifier {
  classify(document: Classifiable, practiceRoutes: Route[]): Classification {
    const types = document.fixedType ? [document.fixedType] : snomed(document.types);
    const careSettings = snomed(document.careSettings);
    const route = [...practiceRoutes, ...DEFAULT_ROUTES].find(
      ({ type, careSetting }) => matches(types, type) && matches(careSettings, careSetting),
    );
    return {
      type: concept(types, route?.type),
      careSetting: concept(careSettings, route?.careSetting),
      queue: route?.queue ?? document.defaultQueue ?? GENERAL_QUEUE,
    };
  }
}

function snomed(codings: Coding[]): Coding[] {
  return codings.filter(({ system }) => system === SNOMED);
}

function matches(codings: Coding[], wanted: string | undefined): boolean {
  return wanted === undefined || codings.some(({ code }) => code === wanted);
}

/** Of several SNOMED codings, the one that chose the queue. */
function concept(codings: Coding[], routed: string | undefined): Concept | null {
  const coding = codings.find(({ code }) => code === routed) ?? codings[0];
  return coding ? { code: coding.code, display: coding.display ?? null } : null;
}
