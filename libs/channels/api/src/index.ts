export * from './api.module';
export * from './inbox/document.view';
