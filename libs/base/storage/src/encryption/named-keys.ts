import { randomBytes } from 'node:crypto';
import { OperationalError, type Settings, SettingsError } from '@gpdocs/platform';
import { localSecret } from '../local';
import { openValue, sealValue } from './sealed-format';

export interface WrappedKey {
  purpose: string;
  wrappedBy: string;
  wrapped: Buffer;
}

/** The keys in GPDOCS_KEYS. They wrap other keys, and touch no data themselves. */
export class NamedKeys {
  private constructor(
    /** The id of the key that wraps from now on. */
    readonly current: string,
    private readonly secrets: Map<string, Buffer>,
  ) {}

  static async load(settings: Settings): Promise<NamedKeys> {
    const list =
      settings.env.GPDOCS_KEYS ??
      (await localSecret(settings.dataDir, 'keys', () => `local:${randomBytes(32).toString('base64')}`));
    const secrets = new Map<string, Buffer>();
    for (const pair of list.split(',')) {
      const [id = '', secret = ''] = pair.trim().split(':');
      if (secrets.has(id)) throw new SettingsError([`GPDOCS_KEYS names the key ${id} twice`]);
      secrets.set(id, Buffer.from(secret, 'base64'));
    }
    const [current = ''] = secrets.keys();
    return new NamedKeys(current, secrets);
  }

  wrap(purpose: string, secret: Buffer): WrappedKey {
    const wrapped = sealValue({ id: 0, secret: this.secret(this.current) }, `data_key/${purpose}`, secret);
    return { purpose, wrappedBy: this.current, wrapped };
  }

  unwrap(key: WrappedKey): Buffer {
    const secret = this.secret(key.wrappedBy);
    try {
      return openValue(secret, `data_key/${key.purpose}`, key.wrapped);
    } catch {
      throw new OperationalError(`The key ${key.wrappedBy} in GPDOCS_KEYS is not the one that this database used.`);
    }
  }

  private secret(id: string): Buffer {
    const secret = this.secrets.get(id);
    if (!secret) throw new OperationalError(`This database needs the key ${id}, which GPDOCS_KEYS does not hold.`);
    return secret;
  }
}
