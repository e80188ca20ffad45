export * from './classification.module';
export * from './classifier';
export * from './routes';
