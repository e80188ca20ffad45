import { randomUUID } from 'node:crypto';
import { nhsNumber } from './nhs-number';
import { pdf } from './pdf';

type Fields = Record<number, string>;

export interface Hl7Options {
  event?: string;
  id?: string;
  nhsNumber?: string;
  bytes?: Buffer;
  /** Fields to put over the usual ones. */
  msh?: Fields;
  pid?: Fields;
  txa?: Fields;
  obr?: Fields;
  /** Segments after PID. */
  more?: string[];
  /** In place of the one OBX that holds `bytes`. Each is numbered, and a string is a whole segment. */
  obx?: (Fields | string)[];
}

export function segment(name: string, fields: Fields) {
  const last = Math.max(...Object.keys(fields).map(Number));
  const values = Array.from({ length: last }, (_, index) => fields[index + 1] ?? '');
  return [name, ...values.slice(name === 'MSH' ? 1 : 0)].join('|');
}

export const ed = (bytes: Buffer, prefix = '^application^pdf^Base64^') => prefix + bytes.toString('base64');

function message(type: string, options: Hl7Options, description: string) {
  const { msh, pid, more = [], obx = [{ 5: ed(options.bytes ?? pdf(`Letter ${randomUUID()}`)) }] } = options;
  const route = { 2: '^~\\&', 3: 'EPR', 4: 'Example Hospital^X99^L', 5: 'GPDOCS', 6: 'HUB' };
  const patient = `H123^^^X99^MR~${options.nhsNumber ?? nhsNumber()}^^^NHS^NH`;
  return [
    segment('MSH', { ...route, 7: '20260702101500', 9: type, 10: randomUUID(), 11: 'P', 12: '2.5.1', ...msh }),
    segment('PID', { 1: '1', 3: patient, 5: 'Example^Ann', 7: '19700101', 32: '01', ...pid }),
    ...more,
    description,
    ...obx.map((one, index) =>
      typeof one === 'string' ? one : segment('OBX', { 1: String(index + 1), 2: 'ED', 3: 'DOC', 11: 'F', ...one }),
    ),
    '',
  ].join('\r');
}

export function mdm(options: Hl7Options = {}) {
  const { event = 'T02', id = randomUUID(), txa } = options;
  const usual = { 1: '1', 2: 'DS', 6: '202607020930', 9: '^Example^Bea^^^Dr', 12: `${id}^EPR`, 17: 'AU' };
  return message(`MDM^${event}`, options, segment('TXA', { ...usual, ...txa }));
}

export function oru(options: Hl7Options = {}) {
  const { id = randomUUID(), obr } = options;
  const usual = { 1: '1', 3: `${id}^LAB`, 4: 'ECHO^Echocardiogram^L', 22: '202607020930', 25: 'F' };
  return message('ORU^R01', options, segment('OBR', { ...usual, ...obr }));
}
