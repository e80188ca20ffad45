import { HOUR_MS, isQuiet, patternOf } from './sending-pattern';

const [MON, TUE, WED, THU, FRI, SAT, SUN] = [0, 1, 2, 3, 4, 5, 6];
const WEEKDAYS = [MON, TUE, WED, THU, FRI];
const OFFICE = [9, 10, 11, 12, 13, 14, 15, 16];
const at = (week: number, day: number, hour: number) =>
  new Date(Date.UTC(2026, 0, 5) + ((week * 7 + day) * 24 + hour) * HOUR_MS);
const eightWeeks = (days: number[], hours: number[]) =>
  [0, 1, 2, 3, 4, 5, 6, 7].flatMap((week) => days.flatMap((day) => hours.map((hour) => at(week, day, hour))));

it.each([
  ['in office hours', eightWeeks(WEEKDAYS, OFFICE), at(8, MON, 12), at(8, MON, 20)],
  ['each weekday evening', eightWeeks(WEEKDAYS, [18]), at(8, MON, 23), at(8, TUE, 9)],
  ['each evening', eightWeeks([...WEEKDAYS, SAT, SUN], [18]), at(8, MON, 23), at(8, TUE, 9)],
  ['round the clock', eightWeeks([...WEEKDAYS, SAT, SUN], [...Array(24).keys()]), at(8, MON, 2), at(8, MON, 4)],
  ['once a week', eightWeeks([WED], [10]), at(8, FRI, 17), at(9, TUE, 9)],
  [
    'in office hours, but for one week',
    eightWeeks(WEEKDAYS, OFFICE).filter((time) => time < at(3, MON, 0) || time > at(4, MON, 0)),
    at(8, MON, 12),
    at(8, MON, 20),
  ],
])('judges one that sends %s by its own pattern', (_, times, usual, tooLong) => {
  expect([usual, tooLong].map((now) => isQuiet(patternOf(times), times.at(-1), now))).toEqual([false, true]);
});

it('finds no pattern in one day, or in three letters', () => {
  expect(patternOf(OFFICE.map((hour) => at(0, MON, hour)))).toBeUndefined();
  expect(patternOf([0, 1, 2].map((week) => at(week, MON, 9)))).toBeUndefined();
});
