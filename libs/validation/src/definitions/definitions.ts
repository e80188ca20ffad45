import { coreDefinition, Model, text, type DefinitionType, type FhirVersion, type Resource } from '@gpdocs/fhir';
import { Terminology } from '../terminology/terminology';

/** The definitions of one FHIR version: those that were loaded, then HL7's own. */
export class Definitions {
  readonly model: Model;
  readonly terminology = new Terminology(this);
  private readonly known = new Map<string, Resource>();

  constructor(
    readonly version: FhirVersion,
    loaded: Resource[] = [],
  ) {
    this.model = Model.of(version);
    for (const resource of loaded) {
      const key = `${resource.resourceType} ${text(resource, 'url')}`;
      this.known.set(key, resource).set(`${key}|${text(resource, 'version')}`, resource);
    }
  }

  /** Where the version that a canonical names is not loaded, another stands in. */
  find(type: DefinitionType, canonical: string): Resource | undefined {
    const key = `${type} ${canonical}`;
    const known = this.known.get(key);
    if (known) return known;
    const bar = canonical.indexOf('|');
    if (bar >= 0) return this.find(type, canonical.slice(0, bar));
    const core = coreDefinition(this.version, type, canonical);
    if (core) this.known.set(`${type} ${text(core, 'url')}`, core);
    return core;
  }
}
