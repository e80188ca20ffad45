import { Injectable } from '@nestjs/common';
import { observe } from '@gpdocs/platform';
import { Activity } from './worklist/activity';

@Injectable()
export class InboxMetrics {
  constructor(activity: Activity) {
    const description = 'How long the oldest undecided letter has waited, in any practice. 0 if none waits.';
    observe('gpdocs_oldest_waiting_letter_age_seconds', description, async (gauge) => {
      const oldest = await activity.oldestWaiting();
      gauge.observe(oldest ? Math.max(0, Date.now() - oldest.getTime()) / 1000 : 0);
    });
  }
}
