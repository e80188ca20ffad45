import { Module } from '@nestjs/common';
import { DeliveryModule } from '@gpdocs/delivery';
import { DirectoryModule } from '@gpdocs/directory';
import { Decisions } from './documents/decisions';
import { DocumentTokens } from './documents/document-tokens';
import { DocumentsRepository } from './documents/documents.repository';
import { Inbox } from './documents/inbox';
import { LateIndex } from './documents/late-index';
import { Lifecycle } from './documents/lifecycle';
import { Feed } from './feed/feed';
import { FeedWatcher } from './feed/feed-watcher';
import { SubmissionsRepository } from './submissions/submissions.repository';
import { Tracking } from './submissions/tracking';
import { Teamwork } from './work/teamwork';
import { Activity } from './worklist/activity';
import { OpenLetters } from './worklist/open-letters';
import { PracticeReport } from './worklist/practice-report';
import { RecallNotices } from './worklist/recall-notices';
import { Worklist } from './worklist/worklist';

const SERVICES = [
  DocumentsRepository,
  DocumentTokens,
  Feed,
  Inbox,
  Lifecycle,
  SubmissionsRepository,
  Tracking,
  Activity,
  RecallNotices,
  Worklist,
  Decisions,
  LateIndex,
  OpenLetters,
  PracticeReport,
  Teamwork,
];

@Module({
  imports: [DeliveryModule, DirectoryModule],
  providers: [...SERVICES, FeedWatcher],
  exports: SERVICES,
})
export class InboxModule {}
