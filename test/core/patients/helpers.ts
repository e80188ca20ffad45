import type { Practice } from '../../support/practice';

export const listPath = ({ ods }: Practice) => `/api/v1/gp-practice/${ods}/patients`;

export function upload(practice: Practice, csv: string | Buffer, client = practice.system) {
  return client.put(listPath(practice), csv, { 'content-type': 'text/csv' });
}

/** A list of patients, each with the builders' own details unless it has others. */
export function listOf(...patients) {
  const row = ({ nhsNumber, family = 'Thistlewood', given = ['Marian'], birthDate = '1958-04-23' }) =>
    [nhsNumber, family, given.join(' '), birthDate].join();
  return ['NHS number,Surname,First name,Date of birth', ...patients.flat().map(row)].join('\n');
}
