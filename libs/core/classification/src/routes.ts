/** Sends documents to a queue. A part left out matches anything. Codes are SNOMED CT. */
export interface Route {
  type?: string;
  careSetting?: string;
  queue: string;
}

/** The first that matches decides. */
export const DEFAULT_ROUTES: Route[] = [
  { type: '371531000', queue: 'consultation' },
  { type: '149701000000109', queue: 'consultation' },
  { type: '325871000000103', queue: 'consultation' },
  { type: '149951000000107', queue: 'consultation' },
  { type: '373942005', careSetting: '394576009', queue: 'emergency' },
  { type: '373942005', careSetting: '310000008', queue: 'emergency' },
  { type: '373942005', queue: 'discharge' },
  { type: '823681000000100', queue: 'outpatient' },
  { type: '823691000000103', queue: 'outpatient' },
  { type: '734163000', queue: 'care-plan' },
  { type: '1054161000000101', queue: 'results' },
];

export const GENERAL_QUEUE = 'general';

/** A sentence for each code in some routes that is not of SNOMED CT's form, as only SNOMED CT codes are compared. */
export function routeWarnings(routes: Route[]): string[] {
  return routes.flatMap((route, index) =>
    (['type', 'careSetting'] as const)
      .filter((name) => route[name] !== undefined && !/^[1-9]\d{5,17}$/.test(route[name]))
      .map(
        (name) => `routes[${index}].${name} is not a SNOMED CT code, of 6 to 18 digits, so the route will never match.`,
      ),
  );
}
