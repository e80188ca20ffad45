import { Injectable } from '@nestjs/common';
import type { Practice } from '@gpdocs/directory';
import type { DocumentDetails, Envelope } from '@gpdocs/inbox';
import { isWithdrawal, type Letter } from '../letter';
import type { Cause } from './checks';
import type { Findings } from './findings';

/** What decides whether a letter can be sent on. A stored document's details will do. */
export interface Sendable extends Pick<DocumentDetails, 'patient' | 'flags'> {
  attachments: { size: number }[];
  fhir?: { confidentiality?: string[] };
}

/** Why a letter cannot be sent on. The text must hold no patient details. */
export interface Obstacle {
  text: string;
  cause?: Cause;
}

/** A channel's way of sending letters on. It finds no obstacle for a practice that does not use it. */
export type OnwardRoute = (letter: Sendable, practice: Practice, envelope?: Envelope) => Promise<Obstacle[]>;

/** We never say yes to a letter that cannot reach the system in which its practice works. */
@Injectable()
export class OnwardChecks {
  private readonly routes: OnwardRoute[] = [];

  addRoute(route: OnwardRoute): void {
    this.routes.push(route);
  }

  /** It reads the letters' flags, so it comes after the other checks. */
  async check(letters: Letter[], practice: Practice, envelope: Envelope | undefined, all: Findings): Promise<void> {
    // Nothing may stand in the way of taking a letter back.
    for (const { path, patient, attachments, stated } of letters.filter((letter) => !isWithdrawal(letter))) {
      const sizes = attachments.map(({ bytes }) => ({ size: bytes.length }));
      const sendable = { patient, flags: all.flagsOf(path), attachments: sizes, fhir: stated };
      for (const route of this.routes) {
        for (const { text, cause = 'undeliverable' } of await route(sendable, practice, envelope)) {
          all.about(path).check('undeliverable', text, path, { cause });
        }
      }
    }
  }
}
