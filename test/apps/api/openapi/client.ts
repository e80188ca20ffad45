// A program as a supplier would write it. openapi.spec.ts generates ./gpdocs, then compiles and runs this.
import createClient from 'openapi-fetch';
import type { components, paths } from './gpdocs';

export async function submitListAndAccept(
  baseUrl: string,
  token: string,
  ods: string,
  letter: components['schemas']['Bundle'],
) {
  const api = createClient<paths>({ baseUrl, headers: { Authorization: `Bearer ${token}` } });

  const sent = await api.POST('/api/v1/gp-practice/{ods}/documents', {
    params: { path: { ods }, header: { 'X-Request-ID': 'first-letter' } },
    body: letter,
  });
  if (sent.error) throw new Error(sent.error.issue[0].details?.text);

  const listed = await api.GET('/api/v1/gp-practice/{ods}/documents', {
    params: { path: { ods }, query: { status: ['new', 'collected'], limit: 10 } },
  });
  if (listed.error) throw new Error(listed.error.issue[0].details?.text);
  const [{ id, patient, attachments }] = listed.data.items;

  const params = { path: { ods, id } };
  const accepted = await api.POST('/api/v1/gp-practice/{ods}/documents/{id}/accept', { params });
  const rejected = await api.POST('/api/v1/gp-practice/{ods}/documents/{id}/reject', {
    params,
    body: { reason: 'duplicate' },
  });
  const mistaken = await api.POST('/api/v1/gp-practice/{ods}/documents/{id}/reject', {
    params,
    // @ts-expect-error The types know the reasons.
    body: { reason: 'no-such-reason' },
  });

  return {
    sent: sent.response.status,
    nhsNumber: patient?.nhsNumber,
    contentType: attachments[0].contentType,
    status: accepted.data?.status,
    refusals: [rejected, mistaken].map(({ response, error }) => [response.status, error?.issue[0].severity]),
  };
}
