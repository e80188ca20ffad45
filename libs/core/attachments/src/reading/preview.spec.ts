import previewFile from './preview.worker';

const shown = async (xml: string) =>
  (await previewFile({ bytes: Buffer.from(xml), kind: 'xml' })).replace(/<[^>]*>/g, '').trim();

it("keeps a CDA sentence whole, and an attribute's value apart from the text", async () => {
  expect(await shown('<text>Take in <content styleCode="Bold">two hours</content>.</text>')).toBe(
    'text: Take in two hours.',
  );
  expect(await shown('<text>Take <content revised="delete">ten</content></text>')).toMatch(/revised=“delete” ten$/);
});
