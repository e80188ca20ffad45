import { type CustomDecorator, SetMetadata } from '@nestjs/common';

export const PUBLIC = Symbol('public');

/** Needs no bearer token. A route with neither this nor `@Access` is closed. */
export const Public = (): CustomDecorator<symbol> => SetMetadata(PUBLIC, true);
