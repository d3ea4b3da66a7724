# promtool test rules deploy/alerts.test.yaml
rule_files: [alerts.yaml]
tests:
  - name: a healthy ledger raises nothing
    interval: 1m
    input_series:
      - {series: 'up{job="tollbook"}', values: 1x180}
      - {series: 'tollbook_consumer_lag{topic="events",partition="0"}', values: 500x180}
      - {series: 'tollbook_suspense_items{status="parked"}', values: 0x180}
      - {series: tollbook_outages_total, values: 0x10 3x170}
      - {series: tollbook_bills_relayed_total, values: 0+1x180}
    promql_expr_test:
      - {expr: 'count_over_time(ALERTS{alertstate="firing"}[3h])', eval_time: 3h, exp_samples: []}
  - name: each fault raises its alert
    interval: 1m
    input_series:
      - {series: 'up{job="tollbook"}', values: 0x1500}
      - {series: tollbook_outages_total, values: 0+4x1500}
      - {series: tollbook_lost_tails_total, values: 0x1490 1x10}
      - {series: 'tollbook_suspense_items{status="parked"}', values: 1x1500}
      - {series: 'tollbook_suspense_items{status="rejected"}', values: 1x1500}
      - {series: 'tollbook_suspense_items{status="unpriced"}', values: 1x1500}
      - {series: tollbook_accounts_unbilled, values: 1x1500}
      - {series: tollbook_dead_letters_pending, values: 1x1500}
      - {series: tollbook_projection_delay_seconds, values: 0+60x1500}
    promql_expr_test:
      # All but TollbookConsumersBehind, since there is no consumer, and TollbookProcessMissing.
      - {expr: 'count(ALERTS{alertstate="firing"})', eval_time: 25h, exp_samples: [{labels: "{}", value: 11}]}
  - name: lag is summed over a topic's partitions
    interval: 1m
    input_series:
      - {series: 'tollbook_consumer_lag{topic="events",partition="0"}', values: 60000x20}
      - {series: 'tollbook_consumer_lag{topic="events",partition="1"}', values: 60000x20}
    alert_rule_test:
      - alertname: TollbookConsumersBehind
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: ticket, topic: events}
            exp_annotations: {summary: The ledger is 120000 messages behind events.}
