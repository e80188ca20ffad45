export * from './audit-event';
export * from './audit-purger';
export * from './audit-trail';
export * from './audit-verifier';
export * from './audit.module';
export * from './export/audit-export';
