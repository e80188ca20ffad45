export * from './dead-letters';
export * from './delivery.module';
export * from './endpoint-client';
export { whole } from './http-caller';
export * from './job';
export * from './outbox';
