# promtool test rules helm/tests/alerts.yaml
rule_files: [../files/alerts.yaml]
evaluation_interval: 1m
tests:
  - name: refusals and rare failures are within the budget
    interval: 1m
    input_series:
      - series: gpdocs_dependency_up
        values: 1x200
      - series: gpdocs_http_request_duration_seconds_count{status="201"}
        values: 0+1000x90
      - series: gpdocs_http_request_duration_seconds_count{status="422"}
        values: 0+500x90
      - series: gpdocs_http_request_duration_seconds_count{status="503"}
        values: 0+1x90
      - series: gpdocs_submissions_total{channel="mesh",outcome="refused"}
        values: 0+9x90
      - series: gpdocs_submissions_total{channel="mesh",outcome="failed"}
        values: 0x90
    promql_expr_test:
      - expr: &firing count by (alertname, channel, dependency, mailbox) (ALERTS{alertstate="firing"})
        eval_time: 80m
        exp_samples: []

  - name: an outage burns fast, and leaves only a warning when it ends
    interval: 1m
    input_series:
      - series: gpdocs_dependency_up
        values: 1x200
      - series: gpdocs_http_request_duration_seconds_count{status="201"}
        values: 0+100x120
      - series: gpdocs_http_request_duration_seconds_count{status="503"}
        values: 0x60 20+20x9 200x50
    promql_expr_test:
      - expr: *firing
        eval_time: 60m
        exp_samples: []
      - expr: *firing
        eval_time: 70m
        exp_samples:
          - { labels: '{alertname="GpdocsErrorBudgetFastBurn"}', value: 1 }
      - expr: *firing
        eval_time: 80m
        exp_samples:
          - { labels: '{alertname="GpdocsErrorBudgetSlowBurn"}', value: 1 }

  - name: one failure in a hundred burns slowly
    interval: 1m
    input_series:
      - series: gpdocs_dependency_up
        values: 1x200
      - series: gpdocs_http_request_duration_seconds_count{status="201"}
        values: 0+99x60
      - series: gpdocs_http_request_duration_seconds_count{status="500"}
        values: 0+1x60
    promql_expr_test:
      - expr: *firing
        eval_time: 10m
        exp_samples: []
      - expr: *firing
        eval_time: 40m
        exp_samples:
          - { labels: '{alertname="GpdocsErrorBudgetSlowBurn"}', value: 1 }

  - name: one channel fails while another works
    interval: 1m
    input_series:
      - series: gpdocs_dependency_up
        values: 1x200
      - series: gpdocs_submissions_total{channel="gp-practice",outcome="stored"}
        values: 0+100x40
      - series: gpdocs_submissions_total{channel="mesh",outcome="failed"}
        values: 0+1x40
    promql_expr_test:
      - expr: *firing
        eval_time: 10m
        exp_samples: []
      - expr: *firing
        eval_time: 30m
        exp_samples:
          - { labels: '{alertname="GpdocsSubmissionsFailing",channel="mesh"}', value: 1 }

  - name: every replica goes
    interval: 1m
    input_series:
      - series: gpdocs_dependency_up
        values: 1x5 stale
    promql_expr_test:
      - expr: *firing
        eval_time: 5m
        exp_samples: []
      - expr: *firing
        eval_time: 12m
        exp_samples:
          - { labels: '{alertname="GpdocsDown"}', value: 1 }

  - name: one replica of three loses the database, then all
    interval: 1m
    input_series:
      - series: gpdocs_dependency_up{dependency="database",pod="a"}
        values: 0x20
      - series: gpdocs_dependency_up{dependency="database",pod="b"}
        values: 1x10 0x10
      - series: gpdocs_dependency_up{dependency="database",pod="c"}
        values: 1x10 0x10
    promql_expr_test:
      - expr: *firing
        eval_time: 9m
        exp_samples: []
      - expr: *firing
        eval_time: 15m
        exp_samples:
          - { labels: '{alertname="GpdocsDependencyDown",dependency="database"}', value: 1 }

  - name: a letter passes four days
    interval: 1m
    input_series:
      - series: gpdocs_dependency_up
        values: 1x200
      - series: gpdocs_oldest_waiting_letter_age_seconds
        values: 343800+60x60 0x10
    promql_expr_test:
      - expr: *firing
        eval_time: 29m
        exp_samples: []
      - expr: *firing
        eval_time: 50m
        exp_samples:
          - { labels: '{alertname="GpdocsLettersAgeing"}', value: 1 }
      - expr: *firing
        eval_time: 65m
        exp_samples: []

  - name: a dead letter alerts once for two replicas, until it is retried
    interval: 1m
    input_series:
      - series: gpdocs_dependency_up
        values: 1x200
      - series: gpdocs_dead_letters{pod="a"}
        values: 0x5 1x10 0x5
      - series: gpdocs_dead_letters{pod="b"}
        values: 0x5 1x10 0x5
    promql_expr_test:
      - expr: *firing
        eval_time: 4m
        exp_samples: []
      - expr: *firing
        eval_time: 14m
        exp_samples:
          - { labels: '{alertname="GpdocsDeadLetters"}', value: 1 }
      - expr: *firing
        eval_time: 20m
        exp_samples: []

  - name: a burst of jobs passes, and a lasting backlog does not
    interval: 1m
    input_series:
      - series: gpdocs_dependency_up
        values: 1x200
      - series: gpdocs_outbox_jobs
        values: 0 900x20 0x10 200x90
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples: []
      - expr: *firing
        eval_time: 100m
        exp_samples:
          - { labels: '{alertname="GpdocsOutboxBacklog"}', value: 1 }

  - name: one mailbox of two falls silent
    interval: 1m
    input_series:
      - series: gpdocs_dependency_up
        values: 1x200
      - series: gpdocs_mesh_last_poll_timestamp_seconds{mailbox="A"}
        values: 0+60x60
      - series: gpdocs_mesh_last_poll_timestamp_seconds{mailbox="B"}
        values: 0+60x10 600x50
    promql_expr_test:
      - expr: *firing
        eval_time: 25m
        exp_samples: []
      - expr: *firing
        eval_time: 40m
        exp_samples:
          - { labels: '{alertname="GpdocsMailboxSilent",mailbox="B"}', value: 1 }

  - name: a message stays unrouted
    interval: 1m
    input_series:
      - series: gpdocs_dependency_up
        values: 1x200
      - series: gpdocs_mesh_unrouted_messages
        values: 0x5 2x30
    promql_expr_test:
      - expr: *firing
        eval_time: 10m
        exp_samples: []
      - expr: *firing
        eval_time: 30m
        exp_samples:
          - { labels: '{alertname="GpdocsMeshUnrouted"}', value: 1 }

  - name: PDS stops answering, and a practice closes with letters waiting
    interval: 1m
    input_series:
      - series: gpdocs_dependency_up
        values: 1x60
      - series: gpdocs_pds_lookups_total{result="answered"}
        values: 0+10x20 200x40
      - series: gpdocs_pds_lookups_total{result="unavailable"}
        values: 0+1x20 30+10x40
      - series: gpdocs_stranded_letters
        values: 0x20 3x40
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples: []
      - expr: *firing
        eval_time: 50m
        exp_samples:
          - { labels: '{alertname="GpdocsPdsUnavailable"}', value: 1 }
          - { labels: '{alertname="GpdocsLettersStranded"}', value: 1 }

  - name: purges stop finishing
    interval: 1m
    input_series:
      - series: gpdocs_dependency_up
        values: 1x500
      - series: gpdocs_last_purge_timestamp_seconds
        values: 0x59 3600x440
    promql_expr_test:
      - expr: *firing
        eval_time: 400m
        exp_samples: []
      - expr: *firing
        eval_time: 440m
        exp_samples:
          - { labels: '{alertname="GpdocsPurgeFailing"}', value: 1 }

  - name: a delivery by MESH is overdue, then fails, and is sent again
    interval: 1m
    input_series:
      - series: gpdocs_dependency_up
        values: 1x200
      - series: gpdocs_mesh_deliveries{state="sent"}
        values: 9x50
      - series: gpdocs_mesh_deliveries{state="overdue"}
        values: 0x9 1x9 0x29
      - series: gpdocs_mesh_deliveries{state="failed"}
        values: 0x19 1x9 0x19
    promql_expr_test:
      - expr: *firing
        eval_time: 9m
        exp_samples: []
      - expr: *firing
        eval_time: 18m
        exp_samples:
          - { labels: '{alertname="GpdocsMeshDeliveryOverdue"}', value: 1 }
      - expr: *firing
        eval_time: 28m
        exp_samples:
          - { labels: '{alertname="GpdocsMeshDeliveryFailed"}', value: 1 }
      - expr: *firing
        eval_time: 35m
        exp_samples: []

  - name: a sender goes quiet, and is heard again
    interval: 1m
    input_series:
      - series: gpdocs_dependency_up
        values: 1x50
      - series: gpdocs_quiet_senders
        values: 0x9 1x19 0x19
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples: []
      - expr: *firing
        eval_time: 28m
        exp_samples:
          - { labels: '{alertname="GpdocsSenderQuiet"}', value: 1 }
      - expr: *firing
        eval_time: 35m
        exp_samples: []

  - name: the MESH certificate comes within 30 days of its end
    interval: 1m
    input_series:
      - series: gpdocs_dependency_up
        values: 1x200
      - series: gpdocs_mesh_certificate_expiry_timestamp_seconds
        values: 2595600x200 # 30 days and an hour
      - series: gpdocs_mllp_certificate_expiry_timestamp_seconds
        values: 2595600x200
    promql_expr_test:
      - expr: *firing
        eval_time: 55m
        exp_samples: []
      - expr: *firing
        eval_time: 80m
        exp_samples:
          - { labels: '{alertname="GpdocsMeshCertificateExpiring"}', value: 1 }
          - { labels: '{alertname="GpdocsMllpCertificateExpiring"}', value: 1 }
