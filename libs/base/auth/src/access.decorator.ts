import { applyDecorators, SetMetadata } from '@nestjs/common';
import { ApiBearerAuth, ApiResponse } from '@nestjs/swagger';
import { type Right, SCOPES } from './caller';

export const ACCESS = Symbol('access');

/** The right that a route needs. `read` and `decide` also need the route's `:ods` in the token. */
export function Access(right: Right): ClassDecorator & MethodDecorator {
  return applyDecorators(
    SetMetadata(ACCESS, right),
    ApiBearerAuth(),
    ApiResponse({ status: 401, description: 'No token, or a bad one.' }),
    ApiResponse({ status: 403, description: `The token lacks ${SCOPES[right]}, or is for another practice.` }),
  );
}
