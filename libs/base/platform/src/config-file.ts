import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { createSecureContext } from 'node:tls';
import { plainToInstance } from 'class-transformer';
import { IsNotEmpty, IsOptional, IsString, validateSync, type ValidationError } from 'class-validator';
import { SettingsError } from './settings';

export class TlsConfig {
  @IsNotEmpty()
  @IsString()
  cert = '';

  @IsNotEmpty()
  @IsString()
  key = '';

  @IsOptional()
  @IsString()
  ca?: string;

  @IsOptional()
  @IsString()
  passphrase?: string;
}

/** Reads the JSON file that a variable names. A fault is named by its place, as many values are secrets. */
export function readConfigFile<T extends object>(variable: string, file: string, shape: new () => T): T {
  const config = plainToInstance(shape, readObject(variable, file));
  const errors = validateSync(config, { whitelist: true, forbidNonWhitelisted: true, stopAtFirstError: true });
  if (errors.length > 0) throw configError(variable, describe(errors));
  return config;
}

export function configError(variable: string, faults: string[]): SettingsError {
  return new SettingsError(faults.map((fault) => `${variable}: ${fault}`));
}

function readObject(variable: string, file: string): object {
  let parsed: unknown;
  try {
    const bytes = readFileSync(file);
    // PowerShell saves UTF-16, and the decoder drops any byte-order mark.
    parsed = JSON.parse(new TextDecoder(bytes[0] === 0xff ? 'utf-16le' : 'utf-8').decode(bytes));
  } catch (error) {
    throw configError(variable, [
      error instanceof SyntaxError ? 'the file is not valid JSON' : 'the file cannot be read',
    ]);
  }
  if (typeof parsed === 'object' && parsed !== null && !Array.isArray(parsed)) return parsed;
  throw configError(variable, ['the file must hold one JSON object']);
}

function describe(errors: ValidationError[], parent = ''): string[] {
  return errors.flatMap(({ property, constraints = {}, children = [] }) => [
    ...Object.values(constraints).map((message) => (parent ? `in ${parent}, ${message}` : message)),
    ...describe(
      children,
      /^\d+$/.test(property) ? `${parent}[${property}]` : [parent, property].filter(Boolean).join('.'),
    ),
  ]);
}

/** Puts each file's text in place of its path, and gives the faults that would otherwise show only on connecting. */
export function loadTls(tls: TlsConfig, folder: string): string[] {
  const faults: string[] = [];
  for (const name of ['cert', 'key', 'ca'] as const) {
    const value = tls[name];
    if (!value || value.includes('-----BEGIN ')) continue;
    try {
      tls[name] = readFileSync(resolve(folder, value), 'utf8').trim();
    } catch {
      faults.push(`tls.${name} is neither PEM text nor the path of a file that can be read`);
    }
  }
  if (faults.length > 0) return faults;
  if (tls.ca && throws(() => new X509Certificate(tls.ca ?? ''))) faults.push('tls.ca is not a PEM certificate');
  if (throws(() => createSecureContext({ cert: tls.cert, key: tls.key, passphrase: tls.passphrase }))) {
    faults.push(
      'tls.cert and tls.key must be a PEM certificate and its own key, with tls.passphrase if it is encrypted',
    );
  }
  return faults;
}

function throws(attempt: () => unknown): boolean {
  try {
    attempt();
    return false;
  } catch {
    return true;
  }
}
