export { find, findAll } from './find';
export { ed, type Hl7Options, mdm, oru, segment } from './hl7v2';
export { sendDocument, tocDocument, tocMessage } from './itk3';
export { nhsNumber } from './nhs-number';
export { CARE_SETTINGS, TYPES, type LetterOptions } from './options';
export { pdf } from './pdf';
export { documentReference, gpTransaction, mhdTransaction, r4Document, r4Message } from './r4';
export * from './files';
