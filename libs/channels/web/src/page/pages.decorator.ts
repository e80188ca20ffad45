import { applyDecorators, Controller, UseFilters, UseGuards, UseInterceptors } from '@nestjs/common';
import { ApiExcludeController } from '@nestjs/swagger';
import { Public, ReadsSmallBodies } from '@gpdocs/http';
import { CsrfInterceptor } from './csrf.interceptor';
import { ErrorPageFilter } from './error-page.filter';
import { PageGuard } from './page.guard';

/** A controller of pages. It takes a session in place of a bearer token, checks every form, and fails in HTML. */
export function Pages(path: string): ClassDecorator {
  return applyDecorators(
    Controller(path),
    ApiExcludeController(),
    Public(),
    UseGuards(PageGuard),
    ReadsSmallBodies(),
    UseInterceptors(CsrfInterceptor),
    UseFilters(ErrorPageFilter),
  );
}
