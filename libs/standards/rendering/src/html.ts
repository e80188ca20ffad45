const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

export function escapeHtml(value: string): string {
  return value.replace(/[&<>"]/g, (character) => ENTITIES[character] ?? character);
}

/** A remark of ours, set apart from the sender's words. */
export function note(remark: string): string {
  return `<p><span class="note">[${escapeHtml(remark)}]</span></p>`;
}

export type Fact = [label: string, values: (string | undefined)[]];

/** Labelled plain text. A fact with no value is left out. */
export function factList(facts: Fact[]): string {
  const rows = facts.flatMap(([label, values]) => {
    const shown = values.flatMap((value) => (value ? `<dd>${escapeHtml(value)}</dd>` : []));
    return shown.length > 0 ? `<dt>${escapeHtml(label)}</dt>${shown.join('')}` : [];
  });
  return rows.length > 0 ? `<dl class="facts">${rows.join('\n')}</dl>` : '';
}
