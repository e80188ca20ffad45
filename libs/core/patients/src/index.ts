export * from './assess';
export * from './dates';
export * from './list/patient-lists';
export * from './nhs-number';
export * from './patients.module';
export * from './patients.service';
export * from './pds/pds.service';
export { readPdsReply } from './pds/pds-record';
export { foldName } from './names';
