export { MissingObjectError, type ObjectContent, ObjectStore } from './object-store';
export { openObjectStore } from './open-object-store';
