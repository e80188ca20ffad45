export const NHS_NUMBER_OID = 'urn:oid:2.16.840.1.113883.2.1.4.1';
export const CONFIDENTIALITY = 'http://terminology.hl7.org/CodeSystem/v3-Confidentiality';

interface KnownSystem {
  proper: string;
  /** Other names that are right too. */
  aliases: string[];
  /** What senders write for it, in lower case and with no scheme, `www.` or last slash. */
  nearMiss: RegExp;
}

/** The systems that decide whose a letter is, where it goes and who may see it. */
const KNOWN: KnownSystem[] = [
  {
    proper: 'http://snomed.info/sct',
    aliases: [],
    nearMiss:
      /^(snomed\.(info|org)(\/(sct|ct)(\/\d+(\/version\/\d+)?)?)?|snomed[ _-]?(ct)?|sct|2\.16\.840\.1\.113883\.(6\.96|2\.1\.3\.2\.4\.15))$/,
  },
  {
    proper: 'https://fhir.nhs.uk/Id/nhs-number',
    aliases: [NHS_NUMBER_OID],
    nearMiss: /^(fhir\.(nhs\.uk|nhs\.net|hl7\.org\.uk)\/id\/nhs[_-]?number|2\.16\.840\.1\.113883\.2\.1\.4\.1)$/,
  },
  {
    proper: 'https://fhir.nhs.uk/Id/ods-organization-code',
    aliases: ['urn:oid:2.16.840.1.113883.2.1.3.2.4.19.1'],
    nearMiss: /^fhir\.nhs\.(uk|net)\/id\/ods-organi[sz]ation-code$/,
  },
  {
    proper: CONFIDENTIALITY,
    aliases: ['http://hl7.org/fhir/v3/Confidentiality', 'urn:oid:2.16.840.1.113883.5.25'],
    nearMiss: /^((terminology\.)?hl7\.org\/.*(v3[/-]confidentiality|security-labels).*|2\.16\.840\.1\.113883\.5\.25)$/,
  },
];
const RIGHT = new Map(KNOWN.flatMap(({ proper, aliases }) => [proper, ...aliases].map((name) => [name, proper])));

/** The system that was meant, if this is a misspelling of one that we read. */
export function nearMissFor(written: string): string | undefined {
  if (RIGHT.has(written) || written.length > 200) return undefined;
  const bare = written
    .trim()
    .toLowerCase()
    .replace(/^(https?:\/\/(www\.)?|urn:oid:)|[/#]$/g, '');
  return KNOWN.find(({ nearMiss }) => nearMiss.test(bare))?.proper;
}

/** A system under its usual name, however it was written. One that we do not know comes back as it is. */
export function properSystem(written: string | undefined = ''): string {
  return RIGHT.get(written) ?? nearMissFor(written) ?? written.trim();
}
