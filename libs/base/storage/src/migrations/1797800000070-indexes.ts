import { IndexMigration } from '../database/index-migration';

export class Indexes1797800000070 extends IndexMigration {
  protected readonly indexes = {
    stored_object_spare: 'stored_object (spare_since) WHERE spare_since IS NOT NULL',
    mesh_sent_by_local_id: 'mesh_sent (local_id) WHERE local_id IS NOT NULL',
    document_urgent_first: `document (practice, (NOT urgent), received_at, id)
      INCLUDE (urgent, queue, for_action) WHERE status IN ('new', 'collected')`,
    document_by_arrival: 'document (practice, received_at, id)',
    document_urgent: 'document (practice, position) WHERE urgent',
    document_assigned: 'document (assignee, position) WHERE assignee IS NOT NULL',
    document_assigned_waiting: `document (practice, assignee)
      WHERE assignee IS NOT NULL AND status IN ('new', 'collected')`,
    document_undoable: 'document (sender) WHERE undo_until IS NOT NULL',
    document_unfindable: 'document (practice, id) WHERE NOT findable',
  };
}
