import { cloneElement, parseJsonText, parseResource, serialise, visitPrimitives } from '..';

const viaXml = (resource) => parseResource(Buffer.from(serialise(resource, 'R4', 'xml')), { version: 'R4' });

it('keeps decimals as sent, through copies and both formats', async () => {
  const text = '{"resourceType":"MolecularSequence","quality":[{"roc":{"precision":[0.700,1e2]},"recall":1.50}]}';
  const copy = cloneElement(parseJsonText(text));
  expect(serialise(copy, 'R4', 'json')).toBe(text);
  expect(serialise((await viaXml(copy)).resource, 'R4', 'json')).toContain(
    '"recall":1.50,"roc":{"precision":[0.700,1e2]}',
  );
  copy.quality[0].recall = 2;
  expect(serialise(copy, 'R4', 'json')).toContain('"recall":2}');
});

it('orders XML by the definitions, and skips what is undefined', async () => {
  const resource = {
    resourceType: 'Patient',
    _birthDate: { extension: [{ valueString: 'a "b" <c>\n&', url: 'http://example.org/x' }] },
    gender: undefined,
    name: [{ _given: [{ id: 'g' }, null], given: [null, 'Ann'] }],
    contained: [{ id: 'd', resourceType: 'Device' }],
    id: 'p',
  };
  const parsed = await viaXml(resource);
  expect(parsed.issues).toEqual([]);
  expect(parsed.resource).toEqual(resource);
  expect(serialise(resource, 'R4', 'json')).toBe(JSON.stringify(resource));
});

it('keeps a value in XML though the place for its extensions is empty', async () => {
  const name = { family: 'Example', given: ['Ann', 'Bea'] };
  const { resource } = await viaXml({ resourceType: 'Patient', name: [{ ...name, _family: {}, _given: [null, {}] }] });
  expect(resource.name).toEqual([name]);
});

it('does not let a narrative break out into the XML around it', async () => {
  const div = '<div/></text><active value="true"/><text><div/>';
  const { resource } = await viaXml({ resourceType: 'Patient', text: { div } });
  expect(resource.active).toBeUndefined();
  expect(resource.text.div).toContain('&lt;active value="true"/&gt;');
});

it('visits each primitive with its type, and can replace or remove it', () => {
  const extension = [{ url: 'http://example.org/x', valueUri: 'urn:a' }];
  const binary = { resourceType: 'Binary', data: 'QQ==', _contentType: { extension } };
  const seen = [];
  visitPrimitives({ resourceType: 'Bundle', entry: [{ resource: binary }] }, 'R4', (primitive) => {
    seen.push(`${primitive.path} ${primitive.type}`);
    if (primitive.type === 'base64Binary') primitive.replace(undefined);
    if (primitive.value === 'urn:a') primitive.replace('urn:b');
  });
  expect(seen).toEqual(['Binary.data base64Binary', 'Extension.url uri', 'Extension.value[x] uri']);
  expect(binary).not.toHaveProperty('data');
  expect(extension[0].valueUri).toBe('urn:b');
});

it('writes a narrative that is nested too deeply as text', () => {
  const div = `<div>${'<b>'.repeat(200_000)}x${'</b>'.repeat(200_000)}</div>`;
  expect(serialise({ resourceType: 'Patient', text: { div } }, 'R4', 'xml')).not.toContain('<b>');
});
