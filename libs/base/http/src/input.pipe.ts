import { type ArgumentMetadata, Injectable, ValidationPipe } from '@nestjs/common';
import { Matches, type ValidationError } from 'class-validator';
import { errorIssue, type Issue, OutcomeError } from '@gpdocs/fhir';
import { noteTakenParameters } from './warnings';

/** Text with something to read in it, and no character that XML or PostgreSQL cannot carry. */
export const IsText = (): PropertyDecorator =>
  Matches(/^(?=\s*\S)(?:[^\p{Cc}\p{Surrogate}\uFFFE\uFFFF]|[\t\r\n])*$/u, {
    message: '$property must be text, not blank and with no control characters',
  });

/** Checks queries and small bodies with class-validator. A misspelt field in a body is a fault, not ignored. */
@Injectable()
export class InputPipe {
  private readonly body = pipe(true);
  private readonly query = pipe(false);

  async transform(value: unknown, metadata: ArgumentMetadata): Promise<unknown> {
    if (metadata.type === 'body') return this.body.transform(value, metadata);
    if (metadata.type !== 'query' || metadata.data !== undefined) return value;
    // `?after=&limit=` means the same as leaving them out.
    const given = Object.entries(value as object).filter(([, text]) => text !== '');
    const query = (await this.query.transform(Object.fromEntries(given), metadata)) as object;
    noteTakenParameters(value as object, Object.keys(query));
    return query;
  }
}

/** Holds a value that came in no request to the rules of a body. Throws a 400 that lists every fault. */
export async function checkBody<Body extends object>(type: new () => Body, value: object): Promise<Body> {
  return (await pipe(true).transform(value, { type: 'body', metatype: type })) as Body;
}

function pipe(forbidNonWhitelisted: boolean): ValidationPipe {
  return new ValidationPipe({
    transform: true,
    whitelist: true,
    forbidNonWhitelisted,
    stopAtFirstError: true,
    exceptionFactory: (errors) => new OutcomeError(400, issuesOf(errors, [])),
  });
}

function issuesOf(errors: ValidationError[], parents: string[]): Issue[] {
  return errors.flatMap((error) => {
    // An unknown field's name is the caller's text.
    const name = error.property.replace(/\W/g, '_').slice(0, 64) || '_';
    const path = [...parents, name];
    const own = Object.entries(error.constraints ?? {}).map(([rule, text]) => {
      const sentence = rule === 'whitelistValidation' ? `${name} is not a field of this request` : text;
      return errorIssue('invalid', 'INVALID_PARAMETER', `${sentence}.`, path.join('.').replace(/\.(\d+)/g, '[$1]'));
    });
    return [...own, ...issuesOf(error.children ?? [], path)];
  });
}
