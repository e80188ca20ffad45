export * from './audit-event';
export * from './audit-trail';
export * from './audit-verifier';
export * from './audit.module';
