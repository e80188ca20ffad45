import { X509Certificate } from 'node:crypto';

export interface Validity {
  from: Date;
  to: Date;
}

/** When every certificate in a PEM chain is valid. */
export function validityOf(pem: string | undefined): Validity | undefined {
  const chain = pem
    ?.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g)
    ?.map((one) => new X509Certificate(one));
  if (!chain) return undefined;
  return {
    from: new Date(Math.max(...chain.map(({ validFrom }) => Date.parse(validFrom)))),
    to: new Date(Math.min(...chain.map(({ validTo }) => Date.parse(validTo)))),
  };
}
