export * from './messaging.module';
export { MESH_RESPONSE, type MeshResponse, responseOptions } from './responses/jobs';
export { owesFirstResponse } from './responses/owed';
