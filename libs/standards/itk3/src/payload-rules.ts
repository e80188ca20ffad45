import { SNOMED } from '@gpdocs/classification';
import { child, children, isAccountedFor, text, texts } from '@gpdocs/fhir';
import { codings, follow, type Located, ODS_CODE, odsCode, referencedBinaries, within } from '@gpdocs/fhir-letters';
import type { Findings } from '@gpdocs/ingestion';
import { NHS } from './response-codes';
import { CONSULTATION_REPORT, type Itk3Standard } from './workflow';

const ATTACHMENT_PROFILE = `${NHS}StructureDefinition/ITK-Attachment-Binary-1`;

type Report = (fault: string, expression: string) => void;

/** Receiver rules 18 to 21, and ITK-Attachment-Binary-1. NHS's own examples break them, so most are `fhir-invalid`. */
export function checkPayload(message: Located, payload: Located, standard: Itk3Standard, findings: Findings): void {
  const invalid: Report = (fault, expression) => findings.check('fhir-invalid', fault, expression);
  const [composition] = within(payload, 'Composition');
  if (!composition) return;

  for (const { resource, path } of within(payload, 'Binary')) {
    if (!resource.contentType) {
      findings.refuse('The Binary needs a contentType.', `${path}.contentType`, { code: 'required' });
    }
    if (!resource.id) invalid('The Binary needs an id.', `${path}.id`);
    if (!texts(child(resource, 'meta'), 'profile').includes(ATTACHMENT_PROFILE)) {
      invalid(`The Binary must name the profile ${ATTACHMENT_PROFILE}.`, `${path}.meta.profile`);
    }
    if (resource.securityContext) invalid('The Binary must have no securityContext.', `${path}.securityContext`);
  }
  if (standard === 'transfer-of-care') return;

  checkComposition(composition, standard, invalid);
  const referenced = referencedBinaries(composition);
  for (const binary of within(payload, 'Binary')) {
    if (!referenced.has(binary.resource)) invalid('A section must refer to each attachment.', binary.path);
  }
  for (const { resource, path } of [message, ...within(message), ...within(payload)]) {
    if (resource.resourceType !== 'Binary' && !child(resource, 'meta')?.profile) {
      invalid('Every resource must name its profile in meta.profile.', `${path}.meta.profile`);
    }
  }
}

/** FHIR itself demands the status, date, title and author. */
function checkComposition(composition: Located, standard: Itk3Standard, invalid: Report): void {
  const { resource, path } = composition;
  const types = codings(children(resource, 'type')).filter(({ system }) => system === SNOMED);
  if (!types.some(({ code }) => /^\d{6,18}$/.test(code))) {
    invalid('The document type must be a SNOMED CT code.', `${path}.type`);
  } else if (standard === 'send-document-v1' && !types.some(({ code }) => code === CONSULTATION_REPORT.code)) {
    invalid(`The document type must be ${CONSULTATION_REPORT.code} on this workflow.`, `${path}.type`);
  }

  const patient = follow(composition, child(resource, 'subject'), 'Patient');
  if (!patient) {
    invalid('The subject must be a Patient in the document Bundle.', `${path}.subject`);
  } else {
    const official = children(patient.resource, 'name').some(({ use }) => use === 'official');
    if (!official) invalid('The Patient needs a name whose use is official.', `${patient.path}.name`);
    if (!patient.resource.birthDate) invalid('The Patient needs a birth date.', `${patient.path}.birthDate`);
  }

  const custodian = follow(composition, child(resource, 'custodian'), 'Organization')?.resource;
  const phone = children(custodian, 'telecom').some(
    (contact) => contact.system === 'phone' && isAccountedFor(contact, 'value'),
  );
  const coded = children(custodian, 'identifier').some(
    (one) => text(one, 'system') === ODS_CODE && isAccountedFor(one, 'value'),
  );
  // A value that is said to be unknown is no fault of form.
  if (!(odsCode(custodian) ?? coded) || !isAccountedFor(custodian, 'name') || !phone) {
    invalid('The custodian must be an Organization with an ODS code, a name and a phone number.', `${path}.custodian`);
  }
}
