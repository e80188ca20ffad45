import { SetMetadata } from '@nestjs/common';
import type { Right } from '@gpdocs/auth';

export const NEEDS = Symbol('needs');

export type Need = Right | 'session' | 'nothing';

/** What a page asks of its visitor. `read` and `decide` also need the route's `:ods`. A page without this is closed. */
export const Needs = (need: Need): MethodDecorator => SetMetadata(NEEDS, need);
