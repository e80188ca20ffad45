export * from './render-letter';
