export * from './access.decorator';
export * from './auth.module';
export * from './caller';
export * from './denials';
export * from './tokens';
