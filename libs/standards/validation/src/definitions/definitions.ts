import {
  children,
  coreDefinition,
  isResource,
  Model,
  text,
  type DefinitionType,
  type FhirVersion,
  type Resource,
} from '@gpdocs/fhir';
import { append } from '../memo';
import type { Profile } from '../profiles/profile';
import { buildProfile } from '../profiles/snapshot';
import { Terminology } from '../terminology/terminology';
import { canonicalOf } from './element-definition';

export interface Loaded {
  resource: Resource;
  /** Absent where neither it nor its package says. */
  version?: FhirVersion;
}

/** The definitions for one FHIR version: those loaded for it, then HL7's own, then those loaded for the other. */
export class Definitions {
  readonly model: Model;
  readonly terminology = new Terminology(this);
  private readonly known = new Map<string, Resource>();
  private readonly borrowed = new Map<string, Resource>();
  private readonly profiles = new Map<Resource, Profile | undefined>();
  private readonly globals = new Map<string, string[]>();

  constructor(
    readonly version: FhirVersion,
    loaded: Loaded[],
  ) {
    this.model = Model.of(version);
    for (const { resource, version: own = version } of loaded.flatMap(withContained)) {
      const key = `${resource.resourceType} ${text(resource, 'url')}`;
      (own === version ? this.known : this.borrowed)
        .set(key, resource)
        .set(`${key}|${text(resource, 'version')}`, resource);
      for (const global of own === version ? children(resource, 'global') : []) {
        append(this.globals, text(global, 'type') ?? '', canonicalOf(global, 'profile') ?? '');
      }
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
    return core ?? this.borrowed.get(key);
  }

  profile(canonical: string): Profile | undefined {
    const resource = this.find('StructureDefinition', canonical);
    if (resource && !this.profiles.has(resource)) {
      // A profile that leads back to itself finds nothing there while it is being built.
      this.profiles.set(resource, undefined).set(resource, buildProfile(resource, this));
    }
    return resource && this.profiles.get(resource);
  }

  /** The profiles that an implementation guide sets on every resource of a type. */
  globalProfiles(type: string): string[] {
    return this.globals.get(type) ?? [];
  }
}

/** A definition, after those that it contains, each of which is known as `url#id`. */
function withContained(loaded: Loaded): Loaded[] {
  const { resource, version } = loaded;
  const url = text(resource, 'url');
  const implied = children(resource, 'contained')
    .filter(isResource)
    .flatMap((inner) => [{ ...inner, url: `${url}#${text(inner, 'id')}` }, ...(inner.url ? [inner] : [])]);
  return [...implied.map((each) => ({ resource: each, version })), loaded];
}
