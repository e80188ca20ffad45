import type { FastifyReply } from 'fastify';
import { sendSandboxed } from './attachments';

const STYLE = `body { margin: 16px 24px; font: 1rem/1.5 Arial, sans-serif; overflow-wrap: anywhere }
  pre { font: inherit; white-space: pre-wrap } img { max-width: 100% } small { color: #4c6272 }
  table { border-collapse: collapse } td, th { padding: 4px 8px; border: 1px solid #aeb7bd; vertical-align: top }
  :is(td, th) p { margin: 0 }`;

const FAILED =
  '<h1>This file cannot be shown here</h1><p>It may be damaged, locked or too long. Download it to read it.</p>';

/** `body` is what a worker made of a sender's file, if it could make anything. */
export function sendPreview(reply: FastifyReply, body: string | undefined): Promise<void> {
  const head = `<!doctype html><html lang="en-GB"><meta charset="utf-8"><title>Preview</title><style>${STYLE}</style>`;
  return sendSandboxed(reply, head + (body ?? FAILED));
}
