import { SNOMED } from '@gpdocs/classification';
import type { Coding } from '@gpdocs/fhir';

export type Itk3Standard = 'send-document-v1' | 'send-document-v2' | 'transfer-of-care';

export interface Workflow {
  standard: Itk3Standard;
  /** An `_ACK` workflow carries responses, never documents. */
  carriesResponses: boolean;
}

/** The type of every Send Document 1 letter, whatever its payload says. */
export const CONSULTATION_REPORT: Coding = {
  system: SNOMED,
  code: '371531000',
  display: 'Report of clinical encounter',
};

export const DEFAULT_WORKFLOW_ID = 'GPCONNECT_SEND_DOCUMENT';

const PREFIXES: [string, Itk3Standard][] = [
  ['GPFED_CONSULT_REPORT', 'send-document-v1'],
  [DEFAULT_WORKFLOW_ID, 'send-document-v2'],
  ['TOC_FHIR_', 'transfer-of-care'],
];

/** The MESH workflow ID is the only permitted way to tell Send Document 1 from 2. */
export function workflowOf(workflowId: string): Workflow | undefined {
  const id = workflowId.trim().toUpperCase();
  const standard = PREFIXES.find(([prefix]) => id.startsWith(prefix))?.[1];
  return standard && { standard, carriesResponses: id.endsWith('_ACK') };
}

export function takesDocuments(workflowId = ''): boolean {
  return workflowOf(workflowId)?.carriesResponses === false;
}
