export * from './mesh-rules.module';
export * from './mesh.module';
