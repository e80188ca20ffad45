export * from './key-rotation';
export * from './retention';
export * from './retention.module';
