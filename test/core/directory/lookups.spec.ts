import { gpTransaction } from '../../support/builders';
import { useService } from '../../support/service';

describe('practices that are looked up at the same moment', () => {
  const service = useService();
  const registration = (ods: string) => service.admin.get(`/api/v1/admin/practices/${encodeURIComponent(ods)}`);

  it('are each answered with their own registration, or with none', async () => {
    const known = await Promise.all([1, 2, 3, 4, 5].map(async () => (await service.practice()).ods));
    const unknown = ['NULL', 'Z00000', `{${known[0]}}`, `${known[0]}","${known[1]}`, '\\'];
    const asked = [1, 2, 3, 4].flatMap(() => known.flatMap((ods, index) => [ods, unknown[index], ods.toLowerCase()]));
    const replies = await Promise.all(asked.map(registration));
    expect(replies.map(({ status, body }) => (status === 200 ? body.ods : status))).toEqual(
      asked.map((code) => (unknown.includes(code) ? 404 : code.toUpperCase())),
    );
  });

  it('take their own letters, and none once closed', async () => {
    const [open, closed] = [await service.practice(), await service.practice({ active: false })];
    const replies = await Promise.all([open, closed, closed, open].map((each) => each.submit(gpTransaction())));
    expect(replies.map(({ status }) => status)).toEqual([201, 404, 404, 201]);
    expect([(await open.items()).length, (await closed.items()).length]).toEqual([2, 0]);
  });
});
