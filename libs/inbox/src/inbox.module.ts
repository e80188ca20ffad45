import { Module } from '@nestjs/common';
import { DirectoryModule } from '@gpdocs/directory';
import { DocumentStore } from './documents/document-store';
import { DocumentTokens } from './documents/document-tokens';
import { DocumentsController } from './documents/documents.controller';
import { Inbox } from './documents/inbox';
import { Lifecycle } from './documents/lifecycle';
import { Feed } from './feed/feed';
import { FeedWatcher } from './feed/feed-watcher';
import { InboxMetrics } from './inbox-metrics';
import { SubmissionStore } from './submissions/submission-store';
import { SubmissionsController } from './submissions/submissions.controller';
import { Tracking } from './submissions/tracking';
import { Activity } from './worklist/activity';
import { RecallNotices } from './worklist/recall-notices';
import { Worklist } from './worklist/worklist';

const SERVICES = [
  DocumentStore,
  DocumentTokens,
  Inbox,
  Lifecycle,
  SubmissionStore,
  Tracking,
  Activity,
  RecallNotices,
  Worklist,
];

@Module({
  imports: [DirectoryModule],
  controllers: [DocumentsController, SubmissionsController],
  providers: [...SERVICES, Feed, FeedWatcher, InboxMetrics],
  exports: SERVICES,
})
export class InboxModule {}
