import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { Injectable } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { notFound } from '@gpdocs/fhir';
import { PATHS } from './paths';

export const FRONTEND = join(dirname(require.resolve('nhsuk-frontend/package.json')), 'dist');

interface Asset {
  type: string;
  version: string;
  text: string;
  gzip?: Buffer;
}

@Injectable()
export class Assets {
  private readonly files = new Map([
    ['pages.css', asset('text/css', frontendStyles() + own('pages.css'))],
    ['pages.js', asset('text/javascript', own('pages.js'))],
    ['icon.svg', asset('image/svg+xml', own('icon.svg'))],
  ]);

  url(name: string): string {
    return `${PATHS.assets}/${this.files.get(name)?.version}/${name}`;
  }

  /** During an upgrade a page may ask an older replica, whose answer must not be kept under the new address. */
  send(reply: FastifyReply, version: string, name: string): void {
    const file = this.files.get(name);
    if (!file) throw notFound('There is no such file.');
    if (version === file.version) void reply.header('cache-control', 'public, max-age=31536000, immutable');
    void reply.type(`${file.type}; charset=utf-8`).header('vary', 'accept-encoding');
    if (!/\bgzip\b/.test(String(reply.request.headers['accept-encoding']))) return void reply.send(file.text);
    void reply.header('content-encoding', 'gzip').send((file.gzip ??= gzipSync(file.text)));
  }
}

function asset(type: string, text: string): Asset {
  return { type, text, version: createHash('sha256').update(text).digest('hex').slice(0, 12) };
}

function own(name: string): string {
  return readFileSync(join(__dirname, '..', 'assets', name), 'utf8');
}

/** Its font is licensed to the NHS and served from the NHS's host, so the pages take its fallback, Arial. */
function frontendStyles(): string {
  return readFileSync(join(FRONTEND, 'nhsuk', 'nhsuk-frontend.min.css'), 'utf8')
    .replace(/@font-face\{[^}]*\}/g, '')
    .replace(/\/\*# sourceMappingURL=[^*]*\*\//, '');
}
