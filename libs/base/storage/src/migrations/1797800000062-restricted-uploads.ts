import type { QueryRunner } from 'typeorm';
import { ForwardMigration } from '../database/forward-migration';

export class RestrictedUploads1797800000062 extends ForwardMigration {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query('ALTER TABLE uploaded_binary ADD restriction text');
  }
}
