import { v5 } from 'uuid';
import { type Element, isError, type Resource } from '@gpdocs/fhir';
import { ODS_CODE } from '@gpdocs/fhir-letters';
import type { HistoryEntry, Reason, StoredSubmission } from '@gpdocs/inbox';
import { answeredId, checkOf, isAdvice } from '@gpdocs/ingestion';
import { RESPONSE_EVENT } from './envelope';
import { handlingExtension } from './handling';
import { ITK3_CODES, type Itk3Code, itk3CodeOf, itk3Coding, NHS } from './response-codes';

const MOST_SENTENCES = 10;
const RESPONSE_DEFINITION = 'ITK-Response-MessageDefinition-1';

// The practice's note may name the patient, so it stays out.
const REJECTIONS: Record<Reason, Omit<Itk3Answer, 'at'>> = {
  'patient-unknown': { code: '30002', diagnostics: 'The practice does not know this patient.' },
  'patient-left': { code: '30003', diagnostics: 'The patient has left the practice.' },
  duplicate: { code: '20008', diagnostics: 'The practice already has this document.' },
  unreadable: { code: '20009', diagnostics: 'The practice cannot read this document.' },
  other: { code: '20009', diagnostics: 'The practice has rejected this document. Ask it why.' },
};

export interface Itk3Answer {
  code: Itk3Code;
  at: Date;
  /** No patient details. */
  diagnostics?: string;
}

export function itk3Answer(submission: StoredSubmission, decision?: HistoryEntry): Itk3Answer {
  if (!decision) return infrastructureAnswer(submission);
  return { ...(decision.reason ? REJECTIONS[decision.reason] : { code: '30001' }), at: new Date(decision.at) };
}

/** The first answer to a submission: 20013 with its flags and our own warnings, or the code of its first fault. */
function infrastructureAnswer({ status, receivedAt, details: { issues } }: StoredSubmission): Itk3Answer {
  const refused = status === 'refused';
  const told = issues.filter((issue) => (refused ? isError(issue) : (checkOf(issue) ?? isAdvice(issue))));
  // One of each kind before a second of any, so that a long run of one fault hides no other.
  const firsts = told.filter((issue, index) => told.findIndex((other) => checkOf(other) === checkOf(issue)) === index);
  const sentences = [...new Set([...firsts, ...told])]
    .slice(0, MOST_SENTENCES)
    .map((issue) => `${checkOf(issue) ? `[${checkOf(issue)}] ` : ''}${issue.text} (${issue.expression})`);
  if (told.length > MOST_SENTENCES) sentences.push(`And ${told.length - MOST_SENTENCES} more.`);
  const code = refused ? (itk3CodeOf(told[0]) ?? '20009') : '20013';
  return { code, at: receivedAt, diagnostics: sentences.join('\n') || undefined };
}

/** An ITK008M. Its ids follow from the submission and the code, so one that is sent again can be seen for a repeat. */
export function itk3Response(
  submission: StoredSubmission,
  answer: Itk3Answer,
  from: { ods: string; endpoint: string },
): Resource {
  const identifier = answeredId(submission);
  const ids: Record<string, string> = {};
  const id = (name: string): string => (ids[name] ??= v5(`${identifier}/${answer.code}/${name}`, submission.id));
  const link = (name: string): Element => ({ reference: `urn:uuid:${id(name)}` });
  const resource = (resourceType: string, profile: string, rest: Element): Resource => ({
    resourceType,
    id: id(resourceType),
    meta: { profile: [`${NHS}StructureDefinition/${profile}`] },
    ...rest,
  });
  const { senderReference = 'None' } = submission.details.envelope ?? {};
  const issueType = ITK3_CODES[answer.code][1];
  const ok = issueType === 'informational';

  const entries = [
    resource('MessageHeader', 'ITK-MessageHeader-2', {
      extension: [
        handlingExtension({ definition: RESPONSE_DEFINITION, acknowledged: false, forAction: true, senderReference }),
      ],
      event: { system: `${NHS}CodeSystem/ITK-MessageEvent-2`, code: RESPONSE_EVENT, display: 'ITK Response' },
      sender: link('Organization'),
      timestamp: answer.at.toISOString(),
      source: { endpoint: from.endpoint },
      response: {
        identifier,
        code: ok ? 'ok' : 'fatal-error',
        details: link('OperationOutcome'),
      },
    }),
    resource('Organization', 'CareConnect-ITK-Header-Organization-1', {
      identifier: [{ system: ODS_CODE, value: from.ods }],
    }),
    resource('OperationOutcome', 'ITK-Response-OperationOutcome-1', {
      // One issue: some senders run the codes of several together.
      issue: [
        {
          severity: ok ? 'information' : 'fatal',
          code: issueType,
          details: { coding: [{ ...itk3Coding(answer.code) }] },
          diagnostics: answer.diagnostics,
        },
      ],
    }),
  ];
  return resource('Bundle', 'ITK-Message-Bundle-1', {
    identifier: { system: 'https://tools.ietf.org/html/rfc4122', value: id('identifier') },
    type: 'message',
    entry: entries.map((entry) => ({ fullUrl: `urn:uuid:${id(entry.resourceType)}`, resource: entry })),
  });
}
