export * from './directory.module';
export * from './endpoint';
export * from './practices';
export * from './senders';
