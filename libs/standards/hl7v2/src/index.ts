export * from './ack';
export { fault } from './faults';
export * from './hl7v2.standard';
export { namedPractice } from './read/parties';
export * from './sender-settings';
export { isMeantAsHl7v2, parseMessage, peekHeader } from './syntax/parse-message';
