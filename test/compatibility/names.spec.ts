import { readJson, releases } from './fixture';
import { publicNames } from './public-names';

let today: Record<string, string[]>;
beforeAll(async () => void (today = await publicNames()), 180_000);

describe.each(releases())('release %s', (release) => {
  const promised = readJson(release, 'names.json');

  it.each(Object.keys(promised))('has lost none of its %s', (kind) => {
    expect(promised[kind]).not.toEqual([]);
    expect(promised[kind].filter((name) => !today[kind].includes(name))).toEqual([]);
  });
});
