export { MeshClient } from './mesh-client';
export { loadMeshConfig } from './mesh-config';
export { MeshError } from './mesh-error';
export { type MeshMailbox, PAGE_SIZE } from './mesh-mailbox';
export { codeOfReport, type MeshEnvelope, type MeshMessage, type MeshReport } from './mesh-message';
