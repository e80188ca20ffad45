import { child, children, text, texts, type Element, type Resource } from '@gpdocs/fhir';
import { memo } from '../memo';
import { CodeSystem } from './code-system';
import { GRAMMARS, STANDARDS } from './grammars';

interface Definitions {
  find(type: 'CodeSystem' | 'ValueSet', canonical: string): Resource | undefined;
}

/** Undefined where it cannot be told offline. */
export type Verdict = boolean | undefined;

export interface Code {
  /** Absent for a bare `code`, which may be of any system in the value set. */
  system?: string;
  code: string;
  /** Takes it that the code is in its system, where that system is not loaded. */
  presumed?: boolean;
}

const MAX_NESTING = 16;

export function anyOf(verdicts: Verdict[]): Verdict {
  return verdicts.includes(true) || (verdicts.includes(undefined) ? undefined : false);
}

export function allOf(verdicts: Verdict[]): Verdict {
  return !verdicts.includes(false) && (verdicts.includes(undefined) ? undefined : true);
}

const compiled = memo((resource: Resource) => new CodeSystem(resource));
const listedCodes = memo((rule: Element) => new Set(children(rule, 'concept').flatMap((each) => texts(each, 'code'))));
const expanded = (owner: Element | undefined): Element[] =>
  children(owner, 'contains').flatMap((entry) => [entry, ...expanded(entry)]);
const expansionOf = memo((valueSet: Resource) => expanded(child(valueSet, 'expansion')));

/** Membership of value sets, worked out from their rules with no server. */
export class Terminology {
  constructor(private readonly definitions: Definitions) {}

  codeSystem(url: string): CodeSystem | undefined {
    const resource = this.definitions.find('CodeSystem', url);
    return resource && compiled(resource);
  }

  contains(url: string, code: Code, depth = 0): Verdict {
    const valueSet = this.definitions.find('ValueSet', url);
    if (!valueSet) return GRAMMARS.get(STANDARDS.get(url) ?? '')?.(code.code);
    if (depth > MAX_NESTING) return undefined;
    const compose = child(valueSet, 'compose');
    const selected = (name: string): Verdict =>
      anyOf(children(compose, name).map((rule) => this.selects(rule, code, depth)));
    const included = compose && selected('include');
    if (included === false) return false;
    const excluded = selected('exclude');
    const verdict = allOf([included, excluded === undefined ? undefined : !excluded]);
    return verdict ?? inExpansion(valueSet, code);
  }

  /** The codes of a value set, if it is a plain list, to tell a sender what is allowed. */
  codes(url: string): string[] | undefined {
    const rules = children(child(this.definitions.find('ValueSet', url), 'compose'), 'include');
    const flatten = (owner: Element | undefined): string[] =>
      children(owner, 'concept').flatMap((concept) => [...texts(concept, 'code'), ...flatten(concept)]);
    const lists = rules.map((rule) =>
      flatten(rule.concept ? rule : this.definitions.find('CodeSystem', text(rule, 'system') ?? '')),
    );
    if (lists.length === 0 || lists.some((list) => list.length === 0)) return undefined;
    return [...new Set(lists.flat())].filter((code) => this.contains(url, { code }));
  }

  private selects(rule: Element, code: Code, depth: number): Verdict {
    const verdicts = texts(rule, 'valueSet').map((url) => this.contains(url, code, depth + 1));
    const system = text(rule, 'system');
    if (system === undefined) return allOf(verdicts);
    if (code.system !== undefined && code.system !== system) return false;
    return allOf([...verdicts, this.selectsFrom(system, rule, code)]);
  }

  private selectsFrom(system: string, rule: Element, { code, presumed, system: claimed }: Code): Verdict {
    const codeSystem = this.codeSystem(system);
    const concept = codeSystem?.concept(code);
    if (rule.concept) return listedCodes(rule).has(concept?.code ?? code);
    const filters = children(rule, 'filter');
    if (codeSystem && concept) return allOf(filters.map((filter) => codeSystem.passes(concept, filter)));
    if (codeSystem?.complete) return false;
    const wellFormed = GRAMMARS.get(system)?.(code) ?? (presumed && claimed === system ? true : undefined);
    return wellFormed && filters.length > 0 ? undefined : wellFormed;
  }
}

function inExpansion(valueSet: Resource, { system, code }: Code): Verdict {
  const entries = expansionOf(valueSet);
  if (entries.some((entry) => entry.code === code && (system === undefined || entry.system === system))) return true;
  const total = child(valueSet, 'expansion')?.total;
  const whole = !valueSet.compose && entries.length > 0 && (typeof total !== 'number' || total <= entries.length);
  return whole ? false : undefined;
}
