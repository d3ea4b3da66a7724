# Prometheus alert rules. They know a Tollbook process by job="tollbook" or, in Kubernetes, by its pod's labels, which
# the usual scrape of prometheus.io/* annotations copies to each series.
groups:
  - name: tollbook
    rules:
      - alert: TollbookProcessDown
        expr: up{job="tollbook"} == 0 or up{app_kubernetes_io_name="tollbook"} == 0
        for: 5m
        labels: {severity: page}
        annotations: {summary: "{{ $labels.instance }} does not answer. Its last log line says why it stopped."}
      # A pod that was deleted, or cannot be scheduled, is not scraped at all.
      - alert: TollbookProcessMissing
        expr: >
          group by (namespace, app_kubernetes_io_component) (last_over_time(up{app_kubernetes_io_name="tollbook"}[1d]))
          unless group by (namespace, app_kubernetes_io_component) (up{app_kubernetes_io_name="tollbook"})
        for: 5m
        labels: {severity: page}
        annotations: {summary: "No {{ $labels.app_kubernetes_io_component }} pod is running."}
      - alert: TollbookNoConsumer
        expr: absent(tollbook_consumer_lag)
        for: 10m
        labels: {severity: page}
        annotations: {summary: No consumer holds a partition. Events are lost once the topic's retention has passed.}
      - alert: TollbookOutage
        expr: rate(tollbook_outages_total[2m]) > 0 or tollbook_database_up == 0
        for: 5m
        labels: {severity: page}
        annotations: {summary: "{{ $labels.instance }} cannot use the database or the broker. Its log says why."}
      - alert: TollbookLostTail
        expr: increase(tollbook_lost_tails_total[1h]) > 0
        labels: {severity: ticket}
        annotations: {summary: A partition lost messages. Their source must send again any that had not been read.}
      - alert: TollbookConsumersBehind
        expr: sum by (topic) (tollbook_consumer_lag) > 100000
        for: 15m
        labels: {severity: ticket}
        annotations: {summary: "The ledger is {{ $value }} messages behind {{ $labels.topic }}."}
      - alert: TollbookAccountsParked
        expr: max(tollbook_suspense_items{status="parked"}) > 0
        labels: {severity: page}
        annotations: {summary: "{{ $value }} accounts could not be billed. `tollbook suspense` says why."}
      - alert: TollbookBillsLate
        expr: max(tollbook_accounts_unbilled) > 0
        for: 2h
        labels: {severity: page}
        annotations: {summary: "{{ $value }} accounts have gone more than a month without a bill. Check the bill run."}
      - alert: TollbookRejects
        expr: max(tollbook_suspense_items{status="rejected"}) > 0
        for: 1h
        labels: {severity: ticket}
        annotations: {summary: "{{ $value }} rejects wait for `tollbook rejects retry` or `dismiss`."}
      - alert: TollbookSuspenseLingers
        expr: max by (status) (tollbook_suspense_items{status=~"waiting|unpriced"}) > 0
        for: 1d
        labels: {severity: ticket}
        annotations: {summary: "{{ $value }} items are {{ $labels.status }}, and are not being billed."}
      - alert: TollbookDeadLettersStuck
        expr: max(tollbook_dead_letters_pending) > 0
        for: 30m
        labels: {severity: ticket}
        annotations: {summary: The dead-letter topic is missing or refuses messages. They are safe in the database.}
      - alert: TollbookReadTablesStale
        expr: max(tollbook_projection_delay_seconds) > 300
        for: 10m
        labels: {severity: ticket}
        annotations: {summary: "The read tables are {{ $value | humanizeDuration }} behind the log."}
      - alert: TollbookRelayStopped
        expr: min by (topic) (tollbook_relay_lag_entries) > 10000 or absent(tollbook_bills_relayed_total)
        for: 30m
        labels: {severity: ticket}
        annotations: {summary: Issued bills are not reaching their topic.}
