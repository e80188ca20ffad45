import { JobKind, type JobOptions } from '@gpdocs/delivery';
import type { FhirFormat } from '@gpdocs/fhir';

/** A response is written out when it falls due, so every attempt sends the same bytes. */
export interface HttpResponse {
  sender: string;
  format: FhirFormat;
  body: string;
}

export interface MeshResponse {
  submissionId: string;
  /** Ours. */
  mailbox: string;
  to: string;
  workflowId: string;
  localId: string;
  body: string;
}

export const HTTP_RESPONSE = new JobKind<HttpResponse>('response');
export const MESH_RESPONSE = new JobKind<MeshResponse>('mesh-response');

/** The responses to one submission leave in order. */
export function responseOptions(submissionId: string, endpoint: string): JobOptions {
  return { submissionId, endpoint, line: `responses/${submissionId}` };
}
