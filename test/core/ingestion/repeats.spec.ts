import { randomUUID } from 'node:crypto';
import { find, gpTransaction, nhsNumber, pdf, sendDocument } from '../../support/builders';
import { errorsOf } from '../../support/client';
import { flagsOf } from '../../support/practice';
import { useService } from '../../support/service';
import { VERSIONS } from '../../support/ways-in';

const service = useService();

let practice;
beforeEach(async () => (practice = await service.practice()));

const content = () => ({ nhsNumber: nhsNumber(), attachments: [pdf(randomUUID())] });
const submissionOf = (reply) => reply.headers.get('x-submission-id');

describe.each(VERSIONS)('repeats on $version', (way) => {
  const send = (body, headers?, sender?) => way.send(practice, body, headers, sender);
  const keys = [
    ['the document identifier', () => [{ identifier: randomUUID() }, {}]],
    ['X-Request-ID', () => [{}, { 'x-request-id': randomUUID() }]],
    ...(way.version === 'STU3' ? [['the message id', () => [{ messageId: randomUUID() }, {}]]] : []),
  ];

  it('files one of eight sent at once, and gives all the first answer', async () => {
    const body = way.write(way.build());
    const replies = await Promise.all(Array.from({ length: 8 }, () => send(body)));
    expect(replies.map(({ status }) => status).sort()).toEqual([
      ...Array(7).fill(200),
      way.version === 'R4' ? 201 : 200,
    ]);
    expect(
      new Set(replies.map((reply) => `${submissionOf(reply)} ${reply.headers.get('location')} ${reply.bytes}`)).size,
    ).toBe(1);
    expect(await practice.items()).toHaveLength(1);
  });

  it('flags all but one of the copies that come at once under different identifiers', async () => {
    const same = content();
    const bodies = Array.from({ length: 8 }, () => way.write(way.build(same)));
    await Promise.all(bodies.map((body) => send(body)));
    const flags = (await practice.items()).map((document) => flagsOf(document).join());
    expect(flags.sort()).toEqual(['', ...Array(7).fill('possible-duplicate')]);
  });

  it.each(keys)('knows a repeat by %s, and refuses other content under it', async (_, key) => {
    const [named, headers] = key();
    const letter = { ...content(), ...named };
    const first = await send(way.build(letter), headers);
    const again = await send(way.build(letter), headers);
    expect([again.status, submissionOf(again)]).toEqual([200, submissionOf(first)]);

    for (const change of [{ nhsNumber: nhsNumber() }, { type: '734163000' }, { attachments: [pdf('Other')] }]) {
      const reply = await send(way.build({ ...letter, ...change }), headers);
      expect([reply.status, errorsOf(reply)[0].code]).toEqual([
        409,
        way.version === 'R4' ? 'DUPLICATE_REJECTED' : '20009',
      ]);
    }
    expect(await practice.items()).toHaveLength(1);
  });

  it('judges repeats for one sender and one practice', async () => {
    const body = way.write(way.build());
    const other = await service.practice();
    await Promise.all([send(body), send(body, {}, service.sender('clinic')), way.send(other, body)]);
    expect([(await practice.items()).length, (await other.items()).length]).toEqual([2, 1]);
  });

  it('lets what was refused be sent again under the same keys', async () => {
    const [keys, headers] = [{ identifier: randomUUID(), messageId: randomUUID() }, { 'x-request-id': randomUUID() }];
    expect((await send(way.build({ ...keys, nhsNumber: null }), headers)).status).toBe(way.brokenRule);
    expect(await practice.documentOf(send(way.build(keys), headers))).toBeDefined();
  });
});

describe.each(VERSIONS)('replacements on $version', (way) => {
  const file = (options) => practice.documentOf(way.send(practice, way.build(options)));
  let original;
  let replacement;
  beforeEach(() => {
    original = { nhsNumber: nhsNumber(), identifier: randomUUID() };
    replacement = { ...original, identifier: randomUUID(), replaces: original.identifier };
  });

  it('supersedes an accepted letter, which comes again at the end of the feed', async () => {
    const first = await file(original);
    await practice.accept(first.id);
    const { next } = await practice.feed();
    const second = await file(replacement);

    const { items } = await practice.feed(`after=${next}`);
    expect(items).toMatchObject([
      { id: second.id, status: 'new', replaces: first.id, flags: [] },
      { id: first.id, status: 'superseded', replacedBy: second.id },
    ]);
    expect(items[1].history.map(({ event }) => event)).toEqual(['received', 'accepted', 'superseded']);
    expect((await practice.accept(first.id)).status).toBe(409);
    expect((await practice.attachment(first)).length).toBeGreaterThan(0);
    expect((await practice.read(first.id)).status).toBe('superseded');
  });

  it('links a replacement that came first', async () => {
    const second = await file(replacement);
    expect(flagsOf(second)).toEqual(['replaces-unknown']);
    const first = await file(original);
    expect(first).toMatchObject({ status: 'superseded', replacedBy: second.id });
    expect(await practice.read(second.id)).toMatchObject({ status: 'new', replaces: first.id, flags: [] });
  });

  it('links a chain that arrives all at once, in any order', async () => {
    const identifiers = Array.from({ length: 6 }, () => randomUUID());
    await Promise.all(
      identifiers.map((identifier, index) => file({ ...original, identifier, replaces: identifiers[index + 1] })),
    );
    const items = await practice.items();
    expect(items.filter(({ status }) => status === 'new')).toHaveLength(1);
    expect(items.filter(({ replaces }) => replaces)).toHaveLength(5);
  });

  it('leaves one standing of two that replace each other', async () => {
    await file(replacement);
    await file({ ...original, replaces: replacement.identifier });
    expect((await practice.items()).map(({ status }) => status).sort()).toEqual(['new', 'superseded']);
  });

  it('does not link late across patients or senders', async () => {
    await file(replacement);
    expect((await file({ ...original, nhsNumber: nhsNumber() })).status).toBe('new');
    expect(
      (await practice.documentOf(way.send(practice, way.build(original), {}, service.sender('clinic')))).status,
    ).toBe('new');
  });

  it('refuses a replacement across patients or senders, or of an old version', async () => {
    const first = await file(original);
    const refusal = async (options, sender?) => {
      const reply = await way.send(practice, way.build({ ...replacement, ...options }), {}, sender);
      expect([reply.status, errorsOf(reply)[0].code]).toEqual([
        way.brokenRule,
        way.version === 'R4' ? 'INVALID_RESOURCE' : '20014',
      ]);
      return errorsOf(reply)[0].text;
    };
    expect(await refusal({ nhsNumber: nhsNumber() })).toMatch(/another patient/);
    expect(await refusal({}, service.sender('clinic'))).toMatch(/another sender/);
    expect(await practice.items()).toEqual([first]);
    await file(replacement);
    expect(await refusal({ identifier: randomUUID() })).toMatch(/already been replaced/);
  });

  it('takes a replacement entered in error for a withdrawal', async () => {
    const first = await file(original);
    const { next } = await practice.feed();
    const reply = await way.send(
      practice,
      way.build({ ...original, replaces: original.identifier, status: 'entered-in-error' }),
    );
    expect(reply.status).toBeLessThan(300);
    expect(await practice.items(`after=${next}`)).toMatchObject([{ id: first.id, status: 'withdrawn' }]);
  });

  it('withdraws a letter that arrives after its withdrawal', async () => {
    await file({ ...replacement, status: 'entered-in-error' });
    await file(original);
    expect((await practice.items()).map(({ status }) => status)).toEqual(['withdrawn', 'withdrawn']);
  });
});

describe('naming the letter to be replaced', () => {
  it('by its id here', async () => {
    const patient = { nhsNumber: nhsNumber() };
    const first = await practice.file(gpTransaction(patient));
    const second = await practice.file(gpTransaction({ ...patient, replaces: `DocumentReference/${first.id}` }));
    expect(second.replaces).toBe(first.id);
  });

  it.each(['Composition', 'MessageHeader'])(
    'by the id of its %s, in an attribute of targetIdentifier',
    async (type) => {
      const patient = { nhsNumber: nhsNumber() };
      const message = sendDocument(patient);
      const first = await practice.documentOf(practice.message(message));
      const xml = VERSIONS[1]
        .write(sendDocument({ ...patient, replaces: 'x' }))
        .replace(
          /<targetIdentifier>.*<\/targetIdentifier>/,
          `<targetIdentifier value="${find(message, type).id.toUpperCase()}"/>`,
        );
      expect((await practice.documentOf(practice.message(xml))).replaces).toBe(first.id);
    },
  );
});
