export { MeshClient } from './mesh-client';
export { loadMeshConfig, type MailboxConfig, type MeshConfig } from './mesh-config';
export { MeshError, type MeshErrorKind } from './mesh-error';
export { type Listing, MeshMailbox, type Tracking } from './mesh-mailbox';
export { type MeshEnvelope, type MeshMessage, type MeshReport, type OutgoingMessage } from './mesh-message';
export { type MeshClientOptions } from './transport';
