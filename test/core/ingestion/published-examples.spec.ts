import { createHash } from 'node:crypto';
import { errorsOf } from '../../support/client';
import { corpusFile, corpusTable, describeCorpus } from '../../support/corpus';
import { flagsOf } from '../../support/practice';
import { useService } from '../../support/service';

const REFUSED = {
  'v1-legacy-task.xml': ['20009', /Task/],
  'v1-consultation-no-nhs-number.xml': ['20009', /NHS number/],
  'v1-online-consultation-no-definition.xml': ['10008', /MessageDefinition/],
};

describeCorpus('published examples', () => {
  const service = useService();
  const rows = corpusTable('send-document/messages/expected.tsv').filter(({ file }) => file.startsWith('v'));
  const message = (file) => corpusFile(`send-document/messages/${file}`);

  it.each(rows.filter(({ file }) => !REFUSED[file]))('files $file', async (row) => {
    const practice = await service.practice();
    const reply = await practice.message(message(row.file), row.workflow_id);
    const document = await practice.documentOf(reply);
    const v1 = row.workflow_id === 'GPFED_CONSULT_REPORT';

    expect(reply.body.entry[0].resource.response).toMatchObject({ identifier: row.message_header_id, code: 'ok' });
    expect(document).toMatchObject({
      standard: v1 ? 'send-document-v1' : 'send-document-v2',
      queue: 'consultation',
      type: { code: v1 ? '371531000' : row.type_code },
      careSetting: row.care_setting_code === '-' ? null : { code: row.care_setting_code },
      patient: { nhsNumber: row.nhs_number },
      sender: { ods: row.sender_ods },
    });
    expect(flagsOf(document)).toEqual(expect.arrayContaining(['fhir-invalid', 'nhs-number-invalid']));
    expect(document.attachments).toHaveLength(Number(row.binaries));
    expect(document.attachments[0]).toMatchObject({ contentType: row.content_type, size: Number(row.main_bytes) });
    const bytes = await practice.attachment(document);
    expect(createHash('sha256').update(bytes).digest('hex')).toBe(row.main_sha256);
  });

  it.each(rows.filter(({ file }) => REFUSED[file]))('refuses $file', async ({ file, workflow_id }) => {
    const practice = await service.practice();
    const reply = await practice.message(message(file), workflow_id);

    expect(reply.status).toBe(422);
    const [code, text] = REFUSED[file];
    expect(errorsOf(reply)).toContainEqual(expect.objectContaining({ code, text: expect.stringMatching(text) }));
    expect(await practice.items()).toEqual([]);
  });

  it('refuses the discharge summary for its check digit, and delivers it with two flags if told to', async () => {
    const practice = await service.practice();
    const body = corpusFile('r4/gp-discharge-summary.json');
    const refused = await practice.submit(body);
    expect(refused.status).toBe(400);
    expect(errorsOf(refused)).toMatchObject([
      { code: 'INVALID_NHS_NUMBER', text: expect.stringMatching(/check digit/) },
    ]);

    await service.restart({ GPDOCS_CHECKS: 'nhs-number-invalid=flag' });
    expect(flagsOf(await practice.file(body))).toEqual(['content-mismatch', 'nhs-number-invalid']);
  });
});
