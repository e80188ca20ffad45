export { type LocalDatabase, openLocalDatabase } from './local-database';
export { localSecret } from './local-secret';
