import { type ColumnType, EntitySchema, type EntitySchemaColumnOptions } from 'typeorm';

type SqlType =
  'text' | 'text[]' | 'uuid' | 'uuid[]' | 'integer' | 'bigint' | 'boolean' | 'timestamptz' | 'bytea' | 'jsonb';

/** Each library declares its entities as it is imported, which is before any connection is made. */
export const ENTITIES: EntitySchema[] = [];

/** A table that the migrations have made. Each field is its column's name in camel case, and the first is the key. */
export function entity<Row>(table: string, fields: Record<keyof Row & string, SqlType>): EntitySchema<Row> {
  const columns = Object.entries<SqlType>(fields).map(([field, type], index): [string, EntitySchemaColumnOptions] => {
    const name = field.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
    const single = type.replace('[]', '') as ColumnType;
    return [field, { name, type: single, array: single !== type, primary: index === 0 }];
  });
  const schema = new EntitySchema({ name: table, columns: Object.fromEntries(columns) });
  ENTITIES.push(schema);
  return schema as EntitySchema<Row>;
}

/** The start of a query in SQL that gives an entity's rows. */
export function selectFrom<Row>({ options: { name, columns } }: EntitySchema<Row>): string {
  const all = Object.entries(columns as Record<string, EntitySchemaColumnOptions>);
  return `SELECT ${all.map(([field, column]) => `${column.name} AS "${field}"`).join(', ')} FROM ${name}`;
}

/** The `lock` of a find, which lasts until the transaction ends. */
export const FOR_UPDATE = { mode: 'pessimistic_write' } as const;
