import type { QueryRunner } from 'typeorm';
import { ForwardMigration } from '../database/forward-migration';

export class SpareObjects1797800000012 extends ForwardMigration {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      -- When its bytes were stored again in another object, as a held submission's are once it is filed.
      ALTER TABLE stored_object ADD COLUMN spare_since timestamptz;
    `);
  }
}
