export * from './directory.module';
export * from './endpoint';
export * from './import/epraccur';
export * from './import/practice-import';
export * from './practices';
export * from './senders';
