import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { MalwareScanner } from '@gpdocs/attachments';
import { AuditTrail } from '@gpdocs/audit';
import { callerOf } from '@gpdocs/auth';
import { isRegisteredCode, Practices, unknownPractice } from '@gpdocs/directory';
import { OutcomeError } from '@gpdocs/fhir';
import { baseUrl, ByteBudget, readBody } from '@gpdocs/http';
import { IngestionService, unroutable } from '@gpdocs/ingestion';
import { Settings } from '@gpdocs/platform';
import { binaryResource } from '@gpdocs/r4';
import { Validator } from '@gpdocs/validation';
import type { Created } from '../http/versioned';
import { readBinaryBody } from './binary-body';
import { Uploads } from './uploads';

/** Takes a Binary on its own. It names no patient, so it is no document until a DocumentReference points at it. */
@Injectable()
export class BinaryService {
  constructor(
    private readonly uploads: Uploads,
    private readonly practices: Practices,
    private readonly ingestion: IngestionService,
    private readonly budget: ByteBudget,
    private readonly validator: Validator,
    private readonly scanner: MalwareScanner,
    private readonly audit: AuditTrail,
    private readonly settings: Settings,
  ) {}

  async upload(request: FastifyRequest, ods: string): Promise<Created> {
    const actor = callerOf(request);
    const practice = await this.practices.findOpen(ods);
    try {
      await this.ingestion.admit(actor);
      // A file names no patient, so it has no registered practice.
      if (!practice) throw isRegisteredCode(ods) ? unroutable() : unknownPractice(await this.practices.find(ods));
      return await this.budget.lease(async (lease) => {
        const body = await readBody(request.raw, this.settings.maxBodyBytes, lease);
        const { issues, ...file } = await readBinaryBody(body, request.headers['content-type'], this.validator);
        await this.scanner.scan([{ bytes: file.bytes, path: 'Binary.data' }]);
        const [id, isNew] = await this.uploads.add(actor, practice.ods, file);
        const resource = binaryResource(id, file.contentType);
        return { base: baseUrl(this.settings.publicUrl, practice.ods), resource, isNew, issues };
      }, actor.client);
    } catch (error) {
      if (error instanceof OutcomeError && error.status < 500) {
        const detail = { upload: null, reasons: error.issues.map(({ text }) => text) };
        await this.audit.record({ action: 'submit', outcome: 'refused', actor, practice: practice?.ods, detail });
      }
      throw error;
    }
  }
}
