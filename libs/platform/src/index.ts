export * from './correlation';
export * from './digest';
export * from './ids';
export * from './log';
export * from './platform.module';
export * from './readiness';
export * from './settings';
export * from './spans';
