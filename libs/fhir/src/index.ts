export * from './outcome';
export * from './resource';
