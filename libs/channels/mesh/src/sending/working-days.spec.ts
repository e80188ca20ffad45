import { workingDaysBefore } from './working-days';

it.each([
  ['Wednesday', '2026-03-04T10:00Z', 1, '2026-03-03T10:00Z'],
  ['Monday', '2026-03-02T10:00Z', 1, '2026-02-27T10:00Z'],
  ['Sunday', '2026-03-01T10:00Z', 1, '2026-02-27T00:00Z'],
  ['the Monday after the clocks go forward', '2026-03-30T09:00Z', 1, '2026-03-27T10:00Z'],
  ['Tuesday', '2026-03-03T06:00Z', 2.5, '2026-02-26T18:00Z'],
  ['Saturday', '2026-02-28T10:00Z', 0, '2026-02-28T10:00Z'],
])('counts back from %s', (_, now, days, then) => {
  expect(workingDaysBefore(new Date(now), days)).toEqual(new Date(then));
});
