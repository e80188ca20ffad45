import type { QueryRunner } from 'typeorm';
import { ForwardMigration } from '../database/forward-migration';

export class SenderSettings1797800000035 extends ForwardMigration {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`ALTER TABLE sender ADD settings jsonb NOT NULL DEFAULT '{}'`);
  }
}
