import { Global, Module } from '@nestjs/common';
import { Keyring, type Transaction } from '@gpdocs/storage';
import { AuditPurger } from './audit-purger';
import { AuditTrail } from './audit-trail';
import { AuditVerifier } from './audit-verifier';
import { ChainKey, CHAINS } from './chain';
import { AuditExport } from './export/audit-export';

/** Only ever with a new key: chains that could be started again could be emptied unnoticed. */
async function startChains(tx: Transaction, secret: Buffer): Promise<void> {
  const key = new ChainKey(secret);
  const origin = Buffer.alloc(32);
  const ids = Array.from({ length: CHAINS }, (_, id) => id);
  await tx.rows(
    `INSERT INTO audit_chain (id, length, link, floor_seq, floor_mac, floor_seal)
     SELECT id, 0, link, 0, $1, seal FROM unnest($2::int[], $3::bytea[], $4::bytea[]) AS chain (id, link, seal)`,
    [origin, ids, ids.map((id) => key.link(id, origin)), ids.map((id) => key.floorSeal(id, '0', origin))],
  );
}

async function openChainKey(keyring: Keyring): Promise<ChainKey> {
  return new ChainKey((await keyring.keyFor('audit', startChains)).secret);
}

const SERVICES = [AuditExport, AuditPurger, AuditTrail, AuditVerifier];

@Global()
@Module({
  providers: [{ provide: ChainKey, inject: [Keyring], useFactory: openChainKey }, ...SERVICES],
  exports: SERVICES,
})
export class AuditModule {}
