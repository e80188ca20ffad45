import { gpTransaction } from '../../support/builders';
import { eventually } from '../../support/eventually';
import { FakeMesh } from '../../support/mesh';
import { deadLetterOf } from '../../support/outbox';
import { letterPath, usePages, Visitor } from './pages';

const { HOSPITAL: from, PRACTICE: to } = FakeMesh;
let mesh;
const { service, staff, secretary, operator } = usePages(async (usual) => {
  mesh = await FakeMesh.start();
  return { GPDOCS_MESH_CONFIG: mesh.writeConfig(usual.GPDOCS_DATA_DIR, { [from]: ['Y99900'] }) };
});
afterAll(() => mesh.stop());

async function visitorFor(account: string) {
  const visitor = new Visitor(service.url);
  await visitor.signIn(account);
  return visitor;
}

it('shows a failed delivery to the practice, the sender and the operator, who sends it again', async () => {
  const practice = await service.practice({ mesh: { from, to } });
  const letter = await practice.file(gpTransaction());
  mesh.expire(await eventually(() => mesh.inbox(to)[0].id));
  const dead = await deadLetterOf(service, letter.submissionId);
  const words = "The practice's system did not collect it from MESH within five days (code 14).";

  const [gp, sender, admin] = await Promise.all(
    [staff(practice.ods), secretary('hospital'), operator()].map(visitorFor),
  );
  expect((await gp.get(`/inbox/practices/${practice.ods}`)).text).toContain('Delivery failed');
  expect((await gp.get(letterPath(letter))).text).toContain(`Delivery failed ${words}`);
  expect((await sender.get('/inbox/sent')).text).toContain('Delivery failed');
  expect((await sender.get(`/inbox/sent/${letter.submissionId}`)).text).toContain(`Delivery failed ${words}`);
  expect((await admin.get('/inbox/operator')).text).toContain(words);

  await admin.post(`/inbox/operator/dead-letters/${dead.id}/retry`);
  await eventually(() => expect(mesh.inbox(to)).toHaveLength(1));
  expect((await gp.get(letterPath(letter))).text).not.toContain('Delivery failed');
});
