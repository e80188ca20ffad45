export * from './correlation';
export * from './log';
export * from './platform.module';
export * from './readiness';
export * from './settings';
export * from './spans';
