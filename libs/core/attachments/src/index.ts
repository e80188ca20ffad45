export * from './identify-media';
export * from './malware-scanner';
export * from './reading/file-reader';
export type { FileReading } from './reading/file.worker';
