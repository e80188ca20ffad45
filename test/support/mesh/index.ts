export { certificates } from './certificates';
export { FakeMesh } from './fake-mesh';
