import { randomUUID } from 'node:crypto';
import { serialise } from '@gpdocs/fhir';
import {
  documentReference,
  gpTransaction,
  mdm,
  mhdTransaction,
  pdf,
  r4Message,
  sendDocument,
} from '../support/builders';
import { ER7 } from '../support/hl7';
import { sha256 } from '../support/sha256';
import type { Books, Entry } from './books';
import type { Call } from './caller';

const SENDER = { client_id: 'hospital', scope: 'system/DocumentReference.c' };

const json = (resource) => ({ type: 'application/fhir+json', text: JSON.stringify(resource) });
const itk3 = (letter) => ({ type: 'application/fhir+xml', text: serialise(sendDocument(letter), 'STU3', 'xml') });

function hl7({ ods, nhsNumber, messageId, attachments: [bytes] }) {
  const pid = { 5: 'Thistlewood^Marian', 7: '19580423' };
  return { type: ER7, text: mdm({ nhsNumber, bytes, pid, msh: { 6: ods, 10: messageId } }) };
}

/** How each way in writes a letter, and where it posts it. Those with no path do not use HTTP. */
const WAYS_IN = {
  'GP practice POST': { write: (one) => json(gpTransaction(one)), path: '/api/v1/gp-practice/{ods}/documents' },
  'FHIR create': { write: (one) => json(documentReference(one)), path: '/fhir/{ods}/R4/DocumentReference' },
  'FHIR transaction': { write: (one) => json(mhdTransaction(one)), path: '/fhir/{ods}/R4' },
  'R4 message': { write: (one) => json(r4Message(one)), path: '/fhir/{ods}/R4/$process-message' },
  'R4 message, async': { write: (one) => json(r4Message(one)), path: '/fhir/{ods}/R4/$process-message?async=true' },
  'ITK3 over HTTP': { write: itk3, path: '/fhir/{ods}/STU3/$process-message' },
  'ITK3 by MESH': { write: itk3 },
  'HL7 v2 over HTTP': { write: hl7, path: '/hl7/{ods}' },
  'HL7 v2 over MLLP': { write: hl7 },
};

export interface Carriers {
  call: Call;
  /** Where responses to asynchronous messages go. */
  source: string;
  /** For the ways in that have no path. Each says whether the letter was acknowledged. */
  others: Record<string, (text: string, ods: string) => unknown>;
}

/** Writes a letter with a PDF of 1 to 8 KB that names its patient, and sends it until it is acknowledged. */
export async function sendLetter(
  route: Pick<Entry, 'wayIn' | 'wayOut' | 'ods' | 'nhsNumber'>,
  { call, source, others }: Carriers,
  books: Books,
) {
  const { wayIn, ods, nhsNumber } = route;
  const messageId = randomUUID();
  const bytes = pdf(`Discharge summary\nNHS number: ${nhsNumber}\nReference ${messageId}`, 1000 + Math.random() * 7000);
  const { write, path } = WAYS_IN[wayIn];
  const body = write({ ods, nhsNumber, messageId, source, attachments: [bytes] });
  // Entered first, as the practice may see it before its sender has the answer.
  const entry: Entry = { ...route, messageId, file: sha256(bytes), original: sha256(body.text) };
  books.letters.set(entry.file, entry);
  const answer = path ? await call(SENDER, 'POST', path.replace('{ods}', ods), body) : others[wayIn](body.text, ods);
  entry.acknowledged = Boolean(await answer);
  if (entry.acknowledged) books.acknowledged++;
}
