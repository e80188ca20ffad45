/** Every resource of a type, outermost first: the root, contained resources and nested Bundles included. */
export function findAll(root, resourceType: string) {
  const resources = [root];
  for (const resource of resources) {
    resources.push(...(resource.contained ?? []), ...(resource.entry ?? []).flatMap((entry) => entry.resource ?? []));
  }
  return resources.filter((resource) => resource.resourceType === resourceType);
}

/** The first of them, itself and not a copy, so that a test can change it. */
export function find(root, resourceType: string) {
  const [resource] = findAll(root, resourceType);
  if (!resource) throw new Error(`There is no ${resourceType} in this ${root.resourceType}`);
  return resource;
}
