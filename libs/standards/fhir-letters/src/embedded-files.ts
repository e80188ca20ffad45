import type { Element } from '@gpdocs/fhir';
import { type Located, walk } from './located';

export interface EmbeddedFile {
  /** A Binary, or an Attachment with its data. */
  element: Element;
  path: string;
}

/** Every file in a resource, however deep. A person's photo is no part of a letter. */
export function embeddedFiles(holder: Located): EmbeddedFile[] {
  const files: EmbeddedFile[] = [];
  walk(holder, (element, name, path) => {
    const isAttachment = element.data !== undefined && (element.contentType !== undefined || name === 'attachment');
    const isFile = element.resourceType === 'Binary' || (isAttachment && name !== 'photo');
    if (isFile) files.push({ element, path: path() });
    return !isFile;
  });
  return files;
}
