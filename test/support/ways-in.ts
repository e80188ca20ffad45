import { serialise } from '@gpdocs/fhir';
import { gpTransaction, type LetterOptions, sendDocument } from './builders';
import type { Practice } from './practice';

const ROUTES = [
  {
    version: 'R4',
    build: (options?: LetterOptions) => gpTransaction(options),
    path: (practice: Practice) => practice.documents,
    binaryData: 'data',
    /** The status of a broken inbox rule. */
    brokenRule: 400,
  },
  {
    version: 'STU3',
    build: (options?: LetterOptions) => sendDocument(options),
    path: (practice: Practice) => `/fhir/${practice.ods}/STU3/$process-message`,
    binaryData: 'content',
    brokenRule: 422,
  },
] as const;

/** The GP practice route and Send Document, each in JSON and in XML. */
export const WAYS_IN = ROUTES.flatMap((route) =>
  (['json', 'xml'] as const).map((format) => {
    const write = (resource): string => serialise(resource, route.version, format);
    return {
      ...route,
      name: `${route.version} ${format}`,
      format,
      write,
      /** Takes a resource, or text or bytes to send as they are. */
      send: (practice: Practice, body, headers = {}, sender = practice.sender) =>
        sender.post(route.path(practice), body.resourceType ? write(body) : body, {
          'content-type': `application/fhir+${format}`,
          ...headers,
        }),
    };
  }),
);

/** One of each version, for what does not depend on the format. */
export const VERSIONS = [WAYS_IN[0], WAYS_IN[3]];
