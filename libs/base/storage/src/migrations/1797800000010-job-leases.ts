import type { QueryRunner } from 'typeorm';
import { ForwardMigration } from '../database/forward-migration';

export class JobLeases1797800000010 extends ForwardMigration {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query('CREATE TABLE job_lease (job_id bigint PRIMARY KEY, renewed_at timestamptz NOT NULL)');
  }
}
