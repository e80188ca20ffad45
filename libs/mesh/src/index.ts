export * from './mesh.module';
export * from './unrouted';
export * from './unrouted.dto';
