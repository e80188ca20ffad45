import { CORE_STRUCTURES, type Property, type TypeModel } from '@gpdocs/fhir';
import { bindingOf, typesOf } from '../definitions/element-definition';
import { checkBaseInvariants } from '../invariants/invariants';
import { memo } from '../memo';
import type { Node } from '../node';
import type { Rule, Run } from '../run';
import { checkBinding } from './bindings';
import { checkEntries } from './bundle-entries';
import { checkGraph } from './bundle-graph';
import { checkLinks } from './bundle-links';
import { checkCoding } from './codings';
import { checkExtension } from './extensions';
import { checkIdentifier } from './identifiers';
import { checkContainedHasId, checkIdUnique } from './ids';
import { checkSecurityLabels } from './meta';
import { checkNarrative } from './narrative';
import { checkPrimitive } from './primitives';
import { checkLocalCanonical, checkReference } from './references';
import { checkSearchResults } from './search-results';

const warnAnswersUnchecked: Rule = (response, { report }) => {
  const questionnaire = response.child('questionnaire');
  if (questionnaire) report.unchecked(questionnaire, 'The answers were not checked against their Questionnaire.');
};

const warnRulesUnchecked: Rule = (resource, { report }) => {
  const rules = resource.child('implicitRules');
  if (rules)
    report.unchecked(rules, 'The implicit rules were not checked, and they may change what the resource means.');
};

const BY_TYPE: Record<string, Rule[] | undefined> = {
  Bundle: [checkEntries, checkLinks, checkGraph, checkSearchResults],
  Coding: [checkCoding],
  Extension: [checkExtension],
  Identifier: [checkIdentifier],
  Meta: [checkSecurityLabels],
  QuestionnaireResponse: [warnAnswersUnchecked],
  Resource: [checkContainedHasId, warnRulesUnchecked],
  canonical: [checkLocalCanonical],
  xhtml: [checkNarrative],
};

const rulesOfType = memo((type: TypeModel): Rule[] => [
  ...(type.kind === 'primitive' ? [checkPrimitive] : []),
  ...type.lineage.flatMap((name) => BY_TYPE[name] ?? []),
  checkBaseInvariants,
]);

const rulesOfProperty = memo(({ type, element: { name, definition } }: Property): Rule[] => {
  const rules = [...rulesOfType(type)];
  if (name === 'id') rules.push(checkIdUnique);
  const binding = bindingOf(definition);
  if (binding?.strength === 'required' || binding?.maxValueSet !== undefined) {
    rules.push((node, run) => checkBinding(node, binding, run, run.report));
  }
  if (type.name === 'Reference') {
    const profiles = typesOf(definition).find(({ code }) => code === 'Reference')?.targetProfiles ?? [];
    const names = profiles.map((url) => url.slice(CORE_STRUCTURES.length));
    const targets = names.includes('Resource') ? [] : names;
    rules.push((node, run) => checkReference(node, targets, run));
  }
  return rules;
});

/** Applies the rules that FHIR itself sets for a node's type and place. */
export function checkBase(node: Node, run: Run): void {
  const { property, type } = node;
  for (const rule of property && type.kind !== 'resource' ? rulesOfProperty(property) : rulesOfType(type))
    rule(node, run);
}
