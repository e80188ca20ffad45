import type { QueryRunner } from 'typeorm';
import { ForwardMigration } from '../database/forward-migration';

export class StoppedSenders1797800000060 extends ForwardMigration {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query('ALTER TABLE sender ADD active boolean NOT NULL DEFAULT true');
  }
}
