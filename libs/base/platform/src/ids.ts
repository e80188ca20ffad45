import { v7 } from 'uuid';

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

/** UUID version 7: ids sort by time, which keeps indexes compact and gives lists their order. */
export function newId(): string {
  return v7();
}

export function timeOfId(id: string): Date {
  return new Date(parseInt(id.slice(0, 8) + id.slice(9, 13), 16));
}

export function isUuid(value: string): boolean {
  return UUID.test(value);
}
