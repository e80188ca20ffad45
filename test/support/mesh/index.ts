export { certificates } from './certificates';
export { FakeMesh } from './fake-mesh';
export { acknowledged, asXml, readResponse, responsesTo } from './itk3';
export * from './gp-system';
