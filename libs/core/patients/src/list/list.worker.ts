// Reads one list in a worker process, as a large one would stall the service for seconds.
import { OperationalError } from '@gpdocs/platform';
import { readPatientList } from './read-list';

const BATCH = 1000;

/** The patients come as JSON in batches, so that the service can take them in a little at a time. */
export type ListReading = { batches: string[]; skipped: string; warnings: string[] } | { fault: string };

export default function read(bytes: Buffer): ListReading {
  try {
    const { patients, skipped, warnings } = readPatientList(bytes);
    const batches: string[] = [];
    for (let at = 0; at < patients.length; at += BATCH) batches.push(JSON.stringify(patients.slice(at, at + BATCH)));
    return { batches, skipped: JSON.stringify(skipped), warnings };
  } catch (error) {
    if (error instanceof OperationalError) return { fault: error.message };
    throw error;
  }
}
