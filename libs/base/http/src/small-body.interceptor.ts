import { parse as parseForm } from 'node:querystring';
import {
  type CallHandler,
  type ExecutionContext,
  Injectable,
  type NestInterceptor,
  SetMetadata,
  UseInterceptors,
} from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import type { FastifyRequest } from 'fastify';
import { lastValueFrom, type Observable, of } from 'rxjs';
import { isElement, isMislabelledUtf8 } from '@gpdocs/fhir';
import { ByteBudget } from './byte-budget';
import { formatOf, parseMediaType, unsupportedMedia } from './media-type';
import { parseMultipart } from './multipart';
import { readBody, unreadable } from './read-body';

const LIMIT_BYTES = 256 * 1024;
const FILES_LIMIT = Symbol('files limit');

/** Fills `@Body()` from JSON or a form. Interceptors run after guards, so no stranger's body is ever read. */
@Injectable()
class SmallBodyInterceptor implements NestInterceptor {
  constructor(
    private readonly reflector: Reflector,
    private readonly budget: ByteBudget,
  ) {}

  async intercept(context: ExecutionContext, next: CallHandler): Promise<Observable<unknown>> {
    const request = context.switchToHttp().getRequest<FastifyRequest>();
    const contentType = request.headers['content-type'] ?? '';
    const filesLimit = this.reflector.get<number | undefined>(FILES_LIMIT, context.getHandler());
    if (filesLimit && parseMediaType(contentType).type === 'multipart/form-data') {
      // The files stay within the budget until their route is done with them.
      return this.budget.lease(async (lease) => {
        request.body = await parseMultipart(await readBody(request.raw, filesLimit + LIMIT_BYTES, lease), contentType);
        return of(await lastValueFrom(next.handle()));
      });
    }
    if (['POST', 'PUT', 'PATCH'].includes(request.method)) {
      request.body = parse(await readBody(request.raw, LIMIT_BYTES), contentType);
    }
    return next.handle();
  }
}

/** For a controller whose routes take `@Body()`. Those that take letters read their own, within the byte budget. */
export const ReadsSmallBodies = (): ClassDecorator => UseInterceptors(SmallBodyInterceptor);

/** For a route whose form may bring files, of this many bytes in all. */
export const TakesFiles = (bytes: number): MethodDecorator => SetMetadata(FILES_LIMIT, bytes);

function parse(bytes: Buffer, contentType: string | undefined): object {
  if (bytes.length === 0) return {};
  const { type, parameters } = parseMediaType(contentType);
  const text = decode(bytes, parameters.get('charset') ?? 'utf-8');
  // `curl -d` calls everything a form.
  if (type === 'application/x-www-form-urlencoded') {
    if (!text.trimStart().startsWith('{')) return { ...parseForm(text) };
  } else if (formatOf(type) !== 'json' && type !== 'application/merge-patch+json') {
    throw unsupportedMedia('Send Content-Type application/json.');
  }
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw unreadable('The body is not well-formed JSON.');
  }
  if (!isElement(value)) throw unreadable('The body must be a JSON object.');
  return value;
}

function decode(bytes: Buffer, charset: string): string {
  try {
    return new TextDecoder(isMislabelledUtf8(bytes, charset) ? 'utf-8' : charset, { fatal: true }).decode(bytes);
  } catch {
    throw unreadable('The body is not in the encoding that Content-Type declares (UTF-8 if it declares none).');
  }
}
