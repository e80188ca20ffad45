import { OutcomeError } from '@gpdocs/fhir';

/** What a sender hears of a message that was held, and that an operator has given up. */
export function refusedByOperator(): OutcomeError {
  const text = 'The message could not be processed, and an operator has refused it.';
  return new OutcomeError(422, [{ severity: 'error', code: 'processing', text, expression: 'Bundle' }]);
}
