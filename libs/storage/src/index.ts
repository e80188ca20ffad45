export * from './local';
export * from './objects';
