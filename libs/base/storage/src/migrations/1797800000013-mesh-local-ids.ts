import type { QueryRunner } from 'typeorm';
import { ForwardMigration } from '../database/forward-migration';

export class MeshLocalIds1797800000013 extends ForwardMigration {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      -- Our own id for the message, which may be all that MESH's report of it gives.
      ALTER TABLE mesh_sent ADD local_id text;
    `);
  }
}
