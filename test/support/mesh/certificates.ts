import { generate } from 'selfsigned';

/** A new authority, with a server certificate for loopback and a client certificate that it has signed. */
export async function certificates() {
  const issue = async (name, extensions, ca?) => {
    const options = {
      keyType: 'ec',
      algorithm: 'sha256',
      notBeforeDate: new Date(Date.now() - 60_000),
      extensions,
      ca,
    };
    const { cert, private: key } = await generate([{ name: 'commonName', value: name }], options);
    return { cert, key };
  };
  const authority = await issue('Fake MESH authority', [
    { name: 'basicConstraints', cA: true, critical: true },
    { name: 'keyUsage', keyCertSign: true, critical: true },
  ]);
  const loopback = { name: 'subjectAltName', altNames: [{ type: 7, ip: '127.0.0.1' }] };
  const server = await issue('Fake MESH', [{ name: 'extKeyUsage', serverAuth: true }, loopback], authority);
  const client = await issue('Fake MESH client', [{ name: 'extKeyUsage', clientAuth: true }], authority);
  return { server: { ...server, ca: authority.cert }, client: { ...client, ca: authority.cert } };
}
