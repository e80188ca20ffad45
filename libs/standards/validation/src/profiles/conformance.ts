import { memo } from '../memo';
import type { Node } from '../node';
import { named, Report } from '../report';
import type { Run } from '../run';
import type { Profile, ProfileElement } from './profile';

/** How far a chain of references is followed from one resource, so that the stack is safe. */
const MAX_NESTING = 48;

const trialsIn = memo((_run: Run) => ({ nesting: 0, reports: new Map<ProfileElement, Map<Node, Report>>() }));

/** How a node fares under an element of a profile. Each pair is tried once, which also ends circles of references. */
export function trial(node: Node, element: ProfileElement, source: string, run: Run): Report {
  const trials = trialsIn(run);
  const reports = trials.reports.get(element) ?? new Map<Node, Report>();
  trials.reports.set(element, reports);
  const known = reports.get(node);
  if (known) return known;

  const report = new Report(run.parsed);
  if (trials.nesting >= MAX_NESTING) {
    report.warning(node, 'too-costly', `The profile ${source} was not checked this far along a chain of references.`);
    return report;
  }
  reports.set(node, report);
  trials.nesting++;
  try {
    run.checkElement(node, element, { run, report, source });
  } finally {
    trials.nesting--;
  }
  return report;
}

/** Undefined if the profile is not loaded. */
export function conformsTo(node: Node, url: string, run: Run): boolean | undefined {
  const profile = run.definitions.profile(url);
  return profile && node.is(profile.type) && trial(node, profile.root, profile.url, run).valid;
}

export function applyProfile(node: Node, profile: Profile, run: Run, report: Report): void {
  if (!node.is(profile.type)) {
    return report.error(
      node,
      'structure',
      `Name a profile of ${node.type.name}: ${profile.url} is for ${profile.type}.`,
    );
  }
  if (profile.missingBase !== undefined) warnNotLoaded(profile.missingBase, node, report);
  report.include(trial(node, profile.root, profile.url, run));
  for (const url of profile.imposed) {
    const imposed = run.definitions.profile(url);
    if (imposed) report.include(trial(node, imposed.root, url, run));
    else warnNotLoaded(url, node, report);
  }
}

export function warnNotLoaded(url: string, node: Node, report: Report): void {
  report.unchecked(node, `The profile ${named(url)} was not checked, as it is not loaded.`);
}
