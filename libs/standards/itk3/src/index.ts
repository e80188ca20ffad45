export * from './envelope';
export { handlingExtension, SEND_DOCUMENT } from './handling';
export * from './itk3-reader';
export * from './response-codes';
export * from './response';
export * from './workflow';
export * from './read-answer';
export * from './write/send-document';
