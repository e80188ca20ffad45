import { buffer } from 'node:stream/consumers';
import { Get, Param, Query, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { canPreview, FileReader } from '@gpdocs/attachments';
import { forbidden } from '@gpdocs/fhir';
import { ByteBudget, portionOf } from '@gpdocs/http';
import { type Attachment, Inbox } from '@gpdocs/inbox';
import { field, type Fields } from '../page/fields';
import { Needs } from '../page/page.guard';
import { Pages } from '../page/pages.decorator';
import { isShownAsText, sendDownload, sendForViewer } from './attachments';
import { sendPreview } from './preview';
import { CurrentVisit, isCovered, type Visit } from './visit';

@Pages('/inbox/practices/:ods/letters/:id/files/:n')
export class FilesController {
  constructor(
    private readonly inbox: Inbox,
    private readonly reader: FileReader,
    private readonly budget: ByteBudget,
  ) {}

  @Needs('read')
  @Get()
  async file(
    @CurrentVisit() visit: Visit,
    @Param('n') n: string,
    @Query() query: Fields,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const { index } = await this.find(visit, n);
    const content = await this.inbox.attachment({ ...visit, ...portionOf(reply.request, isShownAsText) }, index);
    const send = field(query, 'as') === 'download' ? sendDownload : sendForViewer;
    await send(reply, content, `letter-${visit.id.slice(-12)}-${index + 1}`);
  }

  @Needs('read')
  @Get('preview')
  async preview(@CurrentVisit() visit: Visit, @Param('n') n: string, @Res() reply: FastifyReply): Promise<void> {
    const { index, attachment } = await this.find(visit, n);
    if (!attachment || !canPreview(attachment) || reply.request.method === 'HEAD') return sendPreview(reply, undefined);
    const html = await this.budget.lease(async (lease) => {
      // The file, and its copy in the worker.
      await lease.take(2 * attachment.size);
      const { stream } = await this.inbox.attachment(visit, index, false);
      return this.reader.preview(await buffer(stream), attachment.contentType);
    }, `practice:${visit.ods}`);
    if (html !== undefined) await this.inbox.markOpened(visit, index);
    await sendPreview(reply, html);
  }

  private async find(visit: Visit, n: string): Promise<{ index: number; attachment?: Attachment }> {
    const document = await this.inbox.find(visit);
    if (isCovered(document, visit.actor))
      throw forbidden('This letter is confidential. Open it from its own page first.');
    const index = /^\d+$/.test(n) ? Number(n) : -1;
    const stored = document.details.attachments[index];
    return { index, attachment: stored && (await this.inbox.asItIs(document, stored)) };
  }
}
