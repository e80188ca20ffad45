import { Column, Entity, PrimaryColumn } from 'typeorm';

@Entity('practice')
export class PracticeEntity {
  /** Upper case. */
  @PrimaryColumn('text')
  ods!: string;

  @Column('text')
  name!: string;

  @Column('boolean')
  active!: boolean;

  @Column('jsonb')
  routes!: { type?: string; careSetting?: string; queue: string }[];

  /** Sealed, as it holds a client secret. */
  @Column('bytea', { nullable: true })
  forward!: Buffer | null;
}

@Entity('sender')
export class SenderEntity {
  @PrimaryColumn('text')
  client!: string;

  @Column('text')
  name!: string;

  /** Sealed, as it holds a client secret. */
  @Column('bytea', { nullable: true })
  responses!: Buffer | null;
}
