import { Model } from '../definitions/model';
import type { FhirFormat, FhirVersion, Resource } from '../resource';
import { toJson } from './json';
import { toXml } from './xml';

/** Skips undefined properties, orders XML by the definitions, and keeps decimals as they were sent. */
export function serialise(resource: Resource, version: FhirVersion, format: FhirFormat): string {
  return format === 'json' ? toJson(resource) : toXml(resource, Model.of(version));
}
