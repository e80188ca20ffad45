/** Definitions are written for Java, where `\p{L}` needs no flag and any punctuation may be escaped. */
export function javaPattern(source: string): RegExp {
  return new RegExp(source, source.includes('\\p{') ? 'su' : 's');
}
