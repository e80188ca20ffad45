import type { QueryRunner } from 'typeorm';
import { ForwardMigration } from '../database/forward-migration';

export class Grants1797800000030 extends ForwardMigration {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      -- The rights are sealed and bound to the subject, so that nobody can give themselves any by writing here.
      CREATE TABLE access_grant (subject text COLLATE "C" PRIMARY KEY, rights bytea NOT NULL);
    `);
  }
}
