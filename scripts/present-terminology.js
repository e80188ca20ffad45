// HL7 keeps its shared code systems apart from FHIR, and has added to them since R4. Nothing of R4's is taken away, so
// a sender may follow either.

const keyOf = ({ resourceType, url }) => `${resourceType} ${url}`;

/** Every concept of a code system, with its parent as a property in place of nesting. */
function flatConcepts(owner, parent) {
  return (owner.concept ?? []).flatMap(({ concept, ...own }) => [
    parent === undefined ? own : { ...own, property: [...(own.property ?? []), { code: 'parent', valueCode: parent }] },
    ...flatConcepts({ concept }, own.code),
  ]);
}

const distinct = (items) => [...new Map(items.map((item) => [JSON.stringify(item), item])).values()];

function mergedCodeSystem(old, present) {
  const concepts = new Map(flatConcepts(old).map((concept) => [concept.code, concept]));
  for (const concept of flatConcepts(present)) {
    const known = concepts.get(concept.code);
    if (!known) concepts.set(concept.code, concept);
    else if (concept.display && concept.display !== known.display) {
      known.designation = [...(known.designation ?? []), { value: concept.display }];
    }
  }
  const content = present.content === 'complete' ? 'complete' : old.content;
  return { ...old, content, concept: [...concepts.values()] };
}

function mergedValueSet(old, present) {
  // An exclusion of one would also cut into the other.
  if (JSON.stringify(old.compose.exclude) !== JSON.stringify(present.compose.exclude)) return old;
  return {
    ...old,
    compose: { ...old.compose, include: distinct([...old.compose.include, ...present.compose.include]) },
  };
}

/** R4's definitions, with the code systems and value sets of HL7's present terminology merged in. */
function withPresentTerminology(r4, present) {
  const merged = new Map([...r4].map((definition) => [keyOf(definition), definition]));
  for (const definition of present) {
    const isValueSet = definition.resourceType === 'ValueSet';
    // For other bodies' systems, such as SNOMED CT, HL7 has only a stub.
    if (!isValueSet && !definition.concept) continue;
    const old = merged.get(keyOf(definition));
    const merge = isValueSet ? mergedValueSet : mergedCodeSystem;
    merged.set(keyOf(definition), old ? merge(old, definition) : definition);
  }
  return merged.values();
}

module.exports = { withPresentTerminology };
