export { ValidationModule, type ValidationOptions } from './validation.module';
export { Validator, type ValidateOptions } from './validator';
export { DefinitionError, loadDefinitions } from './definitions/load';
export { append, memo } from './memo';
