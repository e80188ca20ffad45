import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseAllDocuments } from 'yaml';
import { ROOT } from '../support/cli';

export const CHART = join(ROOT, 'helm');
export const GET_TOOLS = 'run .ci/tools, and put .cache/bin on PATH';

/** The manifests of a release named "gpdocs". It throws what helm said, if helm refuses. */
export function render(helm: string, values: object = {}) {
  const options = { input: JSON.stringify(values), encoding: 'utf8', stdio: 'pipe' } as const;
  const manifests = parseAllDocuments(execFileSync(helm, ['template', 'gpdocs', CHART, '--values', '-'], options))
    .map((document) => {
      expect(document.errors).toEqual([]);
      return document.toJS();
    })
    .filter(Boolean);
  const get = (kind: string, name: string) =>
    manifests.find((manifest) => manifest.kind === kind && manifest.metadata.name === name);
  return { manifests, get };
}

/**
 * Does a kubelet's part for a workload: lays out its volumes under `folder`, from Secrets and ConfigMaps by name, and
 * gives its container's environment with the mount paths moved there.
 */
export function environmentOf(workload, sources: Record<string, Record<string, string>>, folder: string) {
  const { containers, volumes } = workload.spec.template.spec;
  const [{ env, volumeMounts }] = containers;
  const root = mkdtempSync(join(folder, 'pod-'));
  for (const { name, mountPath } of volumeMounts) {
    const { secret, configMap, projected } = volumes.find((volume) => volume.name === name);
    const files = projected
      ? projected.sources.flatMap(({ secret }) =>
          secret.items.map(({ key, path }) => [path, sources[secret.name][key]]),
        )
      : Object.entries(sources[secret?.secretName ?? configMap.name]);
    mkdirSync(join(root, mountPath), { recursive: true });
    for (const [path, text] of files) writeFileSync(join(root, mountPath, path), text);
  }
  const mounted = (value: string) => volumeMounts.some(({ mountPath }) => value.startsWith(`${mountPath}/`));
  return Object.fromEntries(env.map(({ name, value }) => [name, mounted(value) ? join(root, value) : value]));
}
