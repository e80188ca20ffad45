import { type Element, escapeText, XHTML_NAMESPACE } from '@gpdocs/fhir';
import type { Outgoing, OutgoingFile } from './outgoing';

/** What a reader must know that Send Document has no element for: the letter's flags above all. */
export function narrativeOf(outgoing: Outgoing): Element {
  const { title, flags } = outgoing.document.details;
  const remarks = outgoing.withdraws ? withdrawalNotice(outgoing) : [title, ...remarksOn(outgoing)];
  const items = outgoing.withdraws
    ? []
    : flags.map(({ code, message }) => `<li>${escapeText(`${code}: ${message}`)}</li>`);
  const paragraphs = remarks.map((remark) => `<p>${escapeText(remark)}</p>`).join('');
  const list = items.length > 0 ? `<p>Check before filing:</p><ul>${items.join('')}</ul>` : '';
  return { status: 'additional', div: `<div xmlns="${XHTML_NAMESPACE}">${paragraphs}${list}</div>` };
}

/** A message needs a file. The letter's own would be filed a second time by a system that overlooks the status. */
export function withdrawalFile(outgoing: Outgoing): OutgoingFile {
  const content = Buffer.from(withdrawalNotice(outgoing).join('\r\n\r\n')).toString('base64');
  return { contentType: 'text/plain', title: 'Notice of withdrawal', content };
}

function remarksOn({ document, replaces }: Outgoing): string[] {
  const remarks: [applies: unknown, text: string][] = [
    [document.details.urgent, 'URGENT: the sender has marked this letter as urgent.'],
    [document.details.appends, 'It is an addendum to an earlier letter, which still stands. Read the two together.'],
    [document.replaces && !replaces, 'It replaces an earlier letter, which was not delivered this way.'],
  ];
  return remarks.flatMap(([applies, text]) => (applies ? [text] : []));
}

function withdrawalNotice({ document: { details, status, history } }: Outgoing): string[] {
  const letter = `"${details.title}"${details.date ? `, dated ${details.date.slice(0, 10)},` : ''}`;
  if (status !== 'withdrawn') {
    return [
      `The letter ${letter} has been replaced by its sender. Do not act on it. Ask the sender for the latest version.`,
    ];
  }
  const note = history.findLast(({ event }) => event === 'withdrawn')?.note;
  return [
    `The letter ${letter} has been withdrawn by its sender. Do not act on it, and mark it as entered in error.`,
    ...(note ? [`The sender says: ${note}`] : []),
  ];
}
