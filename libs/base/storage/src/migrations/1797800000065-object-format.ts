import type { QueryRunner } from 'typeorm';
import { ForwardMigration } from '../database/forward-migration';

export class ObjectFormat1797800000065 extends ForwardMigration {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      -- The version of objects that is written unless GPDOCS_OBJECT_VERSION is set. A database that has keys already
      -- has been used by a release that reads only version 1, and that may still be running or be gone back to.
      CREATE TABLE object_format (version text NOT NULL);
      INSERT INTO object_format SELECT CASE WHEN EXISTS (SELECT FROM data_key) THEN '1' ELSE '2' END;
    `);
  }
}
