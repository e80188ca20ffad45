import { randomInt } from 'node:crypto';

const issued = new Set<string>();

/** A number in the 999 test range that passes mod 11, and that this test file has not had before. */
export function nhsNumber(): string {
  for (;;) {
    const stem = String(randomInt(999_000_000, 999_999_999));
    const check = (11 - ([...stem].reduce((sum, digit, place) => sum + Number(digit) * (10 - place), 0) % 11)) % 11;
    if (check === 10 || issued.has(stem)) continue;
    issued.add(stem);
    return `${stem}${check}`;
  }
}
