export const ACK_STYLES = ['standard', 'wales'] as const;

/** How one sender's HL7 v2 differs from the usual. */
export interface Hl7v2Settings {
  /** Takes messages that MSH-11 marks as training or debugging. */
  test?: boolean;
  /** Reads a bare number in PID-2 or PID-19 as the NHS number. */
  unlabelledNhsNumber?: boolean;
  ack?: (typeof ACK_STYLES)[number];
  /** From the sender's own document codes to SNOMED CT. */
  types?: Record<string, string>;
}
