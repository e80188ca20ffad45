import type { FastifyRequest } from 'fastify';
import { header } from '@gpdocs/http';

const RETURNS = ['minimal', 'representation', 'operationoutcome'] as const;
export type Return = (typeof RETURNS)[number];

/** One preference of the Prefer header, in lower case. */
export function preference(request: FastifyRequest, name: 'return' | 'handling'): string | undefined {
  const pairs = (header(request, 'prefer') ?? '').toLowerCase().split(/[,;]/);
  return pairs
    .map((pair) => pair.split('=').map((part) => part.trim().replaceAll('"', '')))
    .find(([key]) => key === name)?.[1];
}

export function preferredReturn(request: FastifyRequest, otherwise: Return): Return {
  return RETURNS.find((one) => one === preference(request, 'return')) ?? otherwise;
}
