import { parseResource, visitPrimitives } from '@gpdocs/fhir';
import { errorsOf } from '../../support/client';
import { corpusFile, corpusTable, describeCorpus } from '../../support/corpus';
import { flagsOf } from '../../support/practice';
import { useService } from '../../support/service';
import { sha256 } from '../../support/sha256';
import { Base } from './base';

/** Why a file is refused even when it may lack an NHS number. */
const REFUSED = {
  'gp-discharge-summary.json': /check digit/,
  'mhd-multiple.json': /same identifier/,
  'mhd-replace.json': /declared size is wrong/,
  'mhd-minimal-response.json': /must be of type transaction/,
  'mhd-patient.json': /must be a Bundle/,
  'mhd-replaced-document.json': /has no content/,
  'ukcore-pointer.xml': /No URL is fetched/,
  'message-genetic-report.json': /Add the resource/,
  'message-booking-no-document.json': /no document/i,
};
const NO_PATIENT = /^mhd-(minimal|comprehensive|simplified-publish)\./;
const QUEUES = {
  TOC_FHIR_IP_DISCH: 'discharge',
  TOC_FHIR_MH_DISCH: 'discharge',
  TOC_FHIR_EC_DISCH: 'emergency',
  TOC_FHIR_OP_ATTEN: 'outpatient',
};

const letters = (html: string) => html.replace(/<[^>]*>|&[#\w]+;|[^a-z0-9]/gi, '');

describeCorpus('published FHIR examples', () => {
  const service = useService({ GPDOCS_CHECKS: 'nhs-number-missing=flag' });
  const rows = corpusTable('r4/expected.tsv');

  async function send({ file, route, kind }: Record<string, string>) {
    const base = new Base(await service.practice());
    const body = corpusFile(`r4/${file}`);
    const path = /\[base\]\/?(.*)/.exec(route)?.[1] ?? (kind === 'DocumentReference' ? kind : '');
    return { base, reply: await (route.includes('/api/') ? base.practice.submit(body) : base.post(path, body)) };
  }

  it.each(rows.filter(({ file }) => !REFUSED[file]))('files $file', async (row) => {
    const { base, reply } = await send(row);
    const document = await base.practice.documentOf(reply);
    const { attachment } = (await base.read(`DocumentReference/${document.id}`)).content[0];
    const { bytes } = await base.get(attachment.url);

    if (row.sha256 === '-') expect(bytes.toString()).toMatch(/^<!doctype html>/);
    else expect([bytes.length, sha256(bytes)]).toEqual([Number(row.decoded_size), row.sha256]);
    expect(flagsOf(document).includes('nhs-number-missing')).toBe(row.nhs_number === '-');
    if (NO_PATIENT.test(row.file)) expect(document.patient).toBeNull();
    for (const { response } of reply.body.type === 'transaction-response' ? reply.body.entry : []) {
      await base.read(response.location);
    }
  });

  it.each(rows.filter(({ file }) => REFUSED[file]))('refuses $file', async (row) => {
    const { base, reply } = await send(row);
    expect(errorsOf(reply).map(({ text }) => text)).toContainEqual(expect.stringMatching(REFUSED[row.file]));
    expect(await base.practice.items()).toEqual([]);
  });

  const transfers = corpusTable('send-document/messages/expected.tsv').filter(({ file }) =>
    /^toc-(?!header)/.test(file),
  );
  it.each(transfers)('delivers $file as a letter with all its text', async (row) => {
    const practice = await service.practice();
    const body = corpusFile(`send-document/messages/${row.file}`);
    const document = await practice.documentOf(new Base(practice, 'STU3').post('Bundle', body));
    expect(document).toMatchObject({
      standard: 'transfer-of-care',
      queue: QUEUES[row.workflow_id],
      patient: { nhsNumber: row.nhs_number },
    });
    expect(document.attachments.slice(1).map((one) => one.sha256)).toEqual(
      row.binaries === '0' ? [] : [row.main_sha256],
    );
    expect(await new Base(practice).search(`patient.identifier=${row.nhs_number}`)).toEqual([document.id]);

    const shown = letters((await practice.attachment(document)).toString());
    const composition = (await parseResource(body, { version: 'STU3' })).resource.entry[0].resource;
    visitPrimitives(composition, 'STU3', ({ type, value }) => {
      if (type === 'xhtml') expect(shown).toContain(letters(value));
    });
  });
});
