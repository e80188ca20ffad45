export * from './fhir-api.module';
