import { Inbox1797800000001 } from './1797800000001-inbox';
import { Audit1797800000002 } from './1797800000002-audit';
import { FhirApi1797800000003 } from './1797800000003-fhir-api';
import { Messaging1797800000004 } from './1797800000004-messaging';
import { Pages1797800000005 } from './1797800000005-pages';
import { Retention1797800000006 } from './1797800000006-retention';
import { JobLeases1797800000010 } from './1797800000010-job-leases';
import { SpareObjects1797800000012 } from './1797800000012-spare-objects';
import { MeshLocalIds1797800000013 } from './1797800000013-mesh-local-ids';
import { Patients1797800000020 } from './1797800000020-patients';
import { Grants1797800000030 } from './1797800000030-grants';
import { SenderSettings1797800000035 } from './1797800000035-sender-settings';
import { MeshDelivery1797800000040 } from './1797800000040-mesh-delivery';
import { WorkingDay1797800000050 } from './1797800000050-working-day';
import { StoppedSenders1797800000060 } from './1797800000060-stopped-senders';
import { RestrictedUploads1797800000062 } from './1797800000062-restricted-uploads';
import { ObjectFormat1797800000065 } from './1797800000065-object-format';
import { Indexes1797800000070 } from './1797800000070-indexes';

/** Named one by one: a search of the built folder would also find what another checkout's build left there. */
export const MIGRATIONS = [
  Inbox1797800000001,
  Audit1797800000002,
  FhirApi1797800000003,
  Messaging1797800000004,
  Pages1797800000005,
  Retention1797800000006,
  JobLeases1797800000010,
  SpareObjects1797800000012,
  MeshLocalIds1797800000013,
  Patients1797800000020,
  Grants1797800000030,
  SenderSettings1797800000035,
  MeshDelivery1797800000040,
  WorkingDay1797800000050,
  StoppedSenders1797800000060,
  RestrictedUploads1797800000062,
  ObjectFormat1797800000065,
  Indexes1797800000070,
];
