import { Injectable } from '@nestjs/common';
import { FileReader, type FileReading } from '@gpdocs/attachments';
import { isValidNhsNumber, readBirthDate } from '@gpdocs/patients';
import { inSpan, Settings } from '@gpdocs/platform';
import { isWithdrawal, type Letter } from '../letter';
import { Findings } from './findings';

const FAULTS = { damaged: 'does not open: it may be damaged or cut short', password: 'needs a password' };

type Pages = FileReading['pages'];

/** Looks inside each attachment, for a file that will not open and for text about someone else. */
@Injectable()
export class FileChecks {
  constructor(
    private readonly reader: FileReader,
    private readonly settings: Settings,
  ) {}

  async check(letters: Letter[], findings: Findings): Promise<void> {
    if (!findings.isOn('attachment-unreadable') && !findings.isOn('other-patient-in-text')) return;
    // One limit for the whole submission, so that many slow files cost no more than one.
    const signal = AbortSignal.timeout(Math.ceil(this.settings.env.GPDOCS_FILE_CHECK_SECONDS * 1000));
    // Several attachments may point at one file.
    const readings = new Map<Buffer, FileReading | undefined>();
    await inSpan('open files', async () => {
      for (const letter of letters.filter((one) => !isWithdrawal(one))) {
        for (const { bytes, contentType } of letter.attachments) {
          if (!readings.has(bytes)) readings.set(bytes, await this.reader.read(bytes, contentType, signal));
        }
        judge(letter, readings, findings.about(letter.path));
      }
    });
  }
}

/** No message quotes the text: it may be about a patient whom the reader has no right to know of. */
function judge(letter: Letter, readings: Map<Buffer, FileReading | undefined>, findings: Findings): void {
  const partial: number[] = [];
  for (const [index, { bytes, path }] of letter.attachments.entries()) {
    const { fault, isPartial, pages = [] } = readings.get(bytes) ?? {};
    const name = `Attachment ${index + 1}`;
    if (isPartial) partial.push(index + 1);
    if (fault) findings.check('attachment-unreadable', `${name} ${FAULTS[fault]}.`, path);
    const strangers = [
      ["another patient's NHS number", pageWithOtherNumber(pages, letter)],
      ["a birth date that is not this patient's", pageWithOtherBirthDate(pages, letter)],
    ] as const;
    for (const [what, found] of strangers) {
      if (found)
        findings.check(
          'other-patient-in-text',
          `${name} gives ${what}${found.page ? `, on page ${found.page}` : ''}.`,
          path,
        );
    }
  }
  if (partial.length > 0)
    letter.notFullyRead = `Past a limit of size, pages, time or memory: attachment ${partial.join(', ')}.`;
}

function pageWithOtherNumber(pages: Pages, { patient, match }: Letter): Pages[number] | undefined {
  if (!patient?.nhsNumber) return undefined;
  const isOwn = (number: string): boolean => number === patient.nhsNumber || number === match?.nhsNumber;
  const isOther = (numbers: string[]): boolean => !numbers.some(isOwn) && numbers.some(isValidNhsNumber);
  return pages.find(({ nhsNumbers }) => nhsNumbers.some(isOther));
}

/** A letter may well give a relative's birth date too, so one that fits clears the whole file. */
function pageWithOtherBirthDate(pages: Pages, { patient }: Letter): Pages[number] | undefined {
  const own = /^\d{4}(-\d\d){0,2}/.exec(patient?.birthDate ?? '')?.[0];
  if (!own) return undefined;
  const read = (written = ''): string[] => [
    ...readBirthDate(written, 'day-first'),
    ...readBirthDate(written, 'month-first'),
  ];
  // Where the date nearest a label is an impossible one, those further off must not be taken in its place.
  const datesOn = ({ birthDates }: Pages[number]): string[] =>
    birthDates.flatMap((dates) => (read(dates[0]).length > 0 ? dates.flatMap((date) => read(date)) : []));
  const dated = pages.filter((page) => datesOn(page).length > 0);
  return dated.some((page) => datesOn(page).some((date) => date.startsWith(own))) ? undefined : dated[0];
}
