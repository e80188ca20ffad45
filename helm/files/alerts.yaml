# Plain Prometheus rules. Figures from the database are the same on every replica, so they are taken by max.
groups:
  - name: gpdocs
    rules:
      # 99.9% allows one failure in a thousand. These rates spend 2% of 30 days' budget in an hour, and 5% in six.
      - alert: GpdocsErrorBudgetFastBurn
        expr: |
          sum by (namespace) (rate(gpdocs_http_request_duration_seconds_count{status=~"5.."}[1h]))
            > 0.0144 * sum by (namespace) (rate(gpdocs_http_request_duration_seconds_count[1h]))
          and
          sum by (namespace) (rate(gpdocs_http_request_duration_seconds_count{status=~"5.."}[5m]))
            > 0.0144 * sum by (namespace) (rate(gpdocs_http_request_duration_seconds_count[5m]))
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: More than 1.44% of requests are failing.
          action: Look for a dependency that is down, then at "request failed" in the logs. After a release, roll back.
      - alert: GpdocsErrorBudgetSlowBurn
        expr: |
          sum by (namespace) (rate(gpdocs_http_request_duration_seconds_count{status=~"5.."}[6h]))
            > 0.006 * sum by (namespace) (rate(gpdocs_http_request_duration_seconds_count[6h]))
          and
          sum by (namespace) (rate(gpdocs_http_request_duration_seconds_count{status=~"5.."}[30m]))
            > 0.006 * sum by (namespace) (rate(gpdocs_http_request_duration_seconds_count[30m]))
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: More than 0.6% of requests have been failing for hours.
          action: Find the route on the dashboard. If bytes in flight are at their limit, add replicas or raise inFlightMb.
      # Polls far outnumber letters, and MESH messages are not requests, so the budget alone would miss this.
      - alert: GpdocsSubmissionsFailing
        expr: |
          sum by (namespace, channel) (rate(gpdocs_submissions_total{outcome="failed"}[15m]))
            > 0.05 * sum by (namespace, channel) (rate(gpdocs_submissions_total[15m]))
        for: 15m
        labels: { severity: critical }
        annotations:
          summary: Letters by {{ $labels.channel }} are not being stored.
          action: Check PostgreSQL, S3 and clamd. Senders were told to try again, and MESH keeps its messages.
      - alert: GpdocsDown
        expr: absent(gpdocs_dependency_up)
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: No replica is being scraped.
          action: Read a pod's log, which names any setting at fault. If pods are ready, check networkPolicy.prometheus.
      - alert: GpdocsDependencyDown
        expr: avg by (namespace, dependency) (gpdocs_dependency_up) <= 0.5
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: Half or more of the replicas cannot use {{ $labels.dependency }}.
          action: Read a pod's /health/ready, which gives the reason, such as a read-only database. Pods recover unaided.
      - alert: GpdocsLettersAgeing
        expr: max by (namespace) (gpdocs_oldest_waiting_letter_age_seconds) > 4 * 86400
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: A letter has waited more than four days for a decision.
          action: Find the practice on the operators' page, and telephone it. Its system may have stopped polling.
      - alert: GpdocsDeadLetters
        expr: max by (namespace) (gpdocs_dead_letters) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Outgoing work has failed for good.
          action: List /api/v1/admin/dead-letters, mend the endpoint or its registration, then retry each.
      - alert: GpdocsOutboxBacklog
        expr: max by (namespace) (min_over_time(gpdocs_outbox_jobs[30m])) > 100
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: More than 100 jobs have been waiting for half an hour.
          action: If a breaker is open, contact that endpoint's owner. If not, check that workers run, and add more.
      - alert: GpdocsMailboxSilent
        expr: time() - max by (namespace, mailbox) (gpdocs_mesh_last_poll_timestamp_seconds) > 1200
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Mailbox {{ $labels.mailbox }} has not been emptied for 20 minutes.
          action: Read the workers' logs, and check the password, client certificate and clock, or for one message that keeps failing.
      - alert: GpdocsMeshCertificateExpiring
        expr: min by (namespace) (gpdocs_mesh_certificate_expiry_timestamp_seconds) - time() < 30 * 86400
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The MESH client certificate expires within 30 days, and then no letter can be collected.
          action: Get a new certificate, put it in the MESH file, and restart the pods.
      - alert: GpdocsMllpCertificateExpiring
        expr: min by (namespace) (gpdocs_mllp_certificate_expiry_timestamp_seconds) - time() < 30 * 86400
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: An MLLP listener's certificate expires within 30 days, and then no sender can connect to it.
          action: Get a new certificate, put it in the MLLP file, and restart the API pods.
      - alert: GpdocsMeshDeliveryFailed
        expr: max by (namespace) (gpdocs_mesh_deliveries{state="failed"}) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: A letter or a withdrawal has not reached a practice's clinical system.
          action: List /api/v1/admin/dead-letters, which gives each one's reason. Mend that and retry it, or telephone the practice and discard it.
      - alert: GpdocsMeshDeliveryOverdue
        expr: max by (namespace) (gpdocs_mesh_deliveries{state="overdue"}) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: A practice's clinical system has not confirmed a letter after a working day.
          action: Find the practice in the log, under "delivery by MESH is overdue". Check that MESH is reachable, and ask the practice whether its system is collecting.
      - alert: GpdocsMeshUnrouted
        expr: max by (namespace) (gpdocs_mesh_unrouted_messages) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: MESH messages wait for an operator, and their senders have heard nothing.
          action: List /api/v1/admin/mesh/unrouted, which gives each one's reason. Then assign, replay or dismiss it.
      - alert: GpdocsPdsUnavailable
        expr: sum by (namespace) (rate(gpdocs_pds_lookups_total{result="unavailable"}[10m])) > 0.2 * sum by (namespace) (rate(gpdocs_pds_lookups_total[10m]))
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: PDS is not answering, so letters are delivered unchecked, and those sent to registered get 503.
          action: The log gives the cause. Mend the GPDOCS_PDS_ settings, or ask NHS England for a higher rate.
      - alert: GpdocsLettersStranded
        expr: max by (namespace) (gpdocs_stranded_letters) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Letters wait at a practice that has closed, where nobody may be reading them.
          action: List /api/v1/admin/stranded-letters. Give the successor's staff the closed practice's code.
      - alert: GpdocsSenderQuiet
        expr: max by (namespace) (gpdocs_quiet_senders) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: A sender has been silent for longer than is usual for it, so letters may be stuck at its end.
          action: Find it on the operators' page, and ask it to check its outgoing queue. If it has left for good, stop it.
      - alert: GpdocsPurgeFailing
        expr: time() - max by (namespace) (gpdocs_last_purge_timestamp_seconds) > 6 * 3600
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: No purge has finished cleanly for six hours.
          action: Run gpdocs purge, which names the fault. If it is an audit record, run gpdocs audit verify.
