import { Injectable } from '@nestjs/common';
import type { MeshRoute } from '@gpdocs/directory';
import { base64Length } from '@gpdocs/fhir';
import type { Envelope } from '@gpdocs/inbox';
import { canonical, type Obstacle, OnwardChecks, type Sendable } from '@gpdocs/ingestion';
import { isValidNhsNumber } from '@gpdocs/patients';
import { isUuid, timeRange } from '@gpdocs/platform';
import { Database } from '@gpdocs/storage';
import { DeliveriesRepository } from './deliveries.repository';

/** What one request to MESH may carry. Some receivers cannot take a message in chunks. */
export const LONGEST_MESSAGE = 100_000_000;
/** For the XML around the attachments, which is not written until the letter is sent. */
const ENVELOPE_BYTES = 64_000;
const FILE_BYTES = 1000;

const LEAD = 'The practice takes its letters by MESH, and this one cannot go that way:';

/** The `undeliverable` check. */
@Injectable()
export class Obstacles {
  constructor(
    private readonly database: Database,
    private readonly rows: DeliveriesRepository,
    checks: OnwardChecks,
  ) {
    checks.addRoute(async (letter, { mesh }, envelope) => (mesh ? this.of(letter, mesh, envelope) : []));
  }

  async of(letter: Sendable, { to }: MeshRoute, envelope: Envelope | undefined): Promise<Obstacle[]> {
    const { patient, attachments, fhir } = letter;
    const flags = letter.flags.map(({ code }) => code);
    const born = patient?.birthDate?.slice(0, 10) ?? '';
    const size = attachments.reduce((sum, file) => sum + base64Length(file.size) + FILE_BYTES, ENVELOPE_BYTES);
    const faults: [applies: boolean | undefined, text: string, cause?: Obstacle['cause']][] = [
      [
        flags.includes('restricted') || fhir?.confidentiality?.some((code) => code === 'R' || code === 'V'),
        'it is restricted',
      ],
      [!isValidNhsNumber(patient?.nhsNumber ?? ''), 'it has no valid NHS number'],
      [!timeRange(born), 'it has no valid birth date'],
      [to === 'patient' && timeRange(born) && born.length < 10, 'its birth date lacks the day'],
      [!patient?.family?.trim(), 'it has no family name'],
      [flags.includes('patient-mismatch'), 'its birth date and name do not fit its NHS number'],
      [size > LONGEST_MESSAGE, 'as a message, in base64, it is over 100 MB', 'too-large'],
      [await this.isOurs(envelope), 'this service sent it, and to send it on again would make a loop'],
    ];
    return faults.flatMap(([applies, text, cause]) => (applies ? [{ text: `${LEAD} ${text}.`, cause }] : []));
  }

  private async isOurs(envelope: Envelope | undefined): Promise<boolean> {
    const ids = [canonical(envelope?.messageId ?? ''), ...trailOf(envelope)];
    return (await this.rows.findAll(this.database, ids)).length > 0;
  }
}

const TRAIL = 'gpdocs ';
/** As many ids as a SenderReference has room for. */
const LONGEST_TRAIL = 6;

/** Each gpdocs that sends a letter on adds its id for the letter, so that a loop through several is found too. */
export function senderReference(arrivedIn: Envelope | undefined, line: string): string {
  return TRAIL + [...trailOf(arrivedIn), line].slice(-LONGEST_TRAIL).join(' ');
}

function trailOf({ senderReference = '' }: Envelope = {}): string[] {
  return senderReference.startsWith(TRAIL) ? senderReference.split(' ').filter(isUuid) : [];
}
