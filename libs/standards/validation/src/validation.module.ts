import { Module, type DynamicModule } from '@nestjs/common';
import { Validator } from './validator';

export interface ValidationOptions {
  /** Paths of definition files, folders and FHIR packages. */
  packages: string[];
}

@Module({})
export class ValidationModule {
  static register({ packages }: ValidationOptions): DynamicModule {
    const provider = { provide: Validator, useFactory: () => Validator.load(packages) };
    return { module: ValidationModule, global: true, providers: [provider], exports: [Validator] };
  }
}
