# Prometheus alert rules for `rmgraph serve`. List this file under `rule_files`, and call the job that scrapes
# /metrics "rmgraph". The thresholds suit a fleet of some hundred cabs, so change them for yours.
groups:
  - name: rmgraph
    rules:
      - alert: RmgraphDown
        expr: up{job="rmgraph"} == 0
        for: 1m
        labels: {severity: page}
        annotations: {summary: "The service does not answer, so no order is taken."}
      - alert: RmgraphStoreFails
        expr: rmgraph_healthy == 0
        for: 30s
        labels: {severity: page}
        annotations: {summary: "The store is down or takes no writes. Is its disk full?"}
      - alert: RmgraphCommitsFail
        expr: increase(rmgraph_failed_commits_total[5m]) > 3
        labels: {severity: page}
        annotations: {summary: "Writes to {{ $labels.pool }} fail. The service's output says why."}
      - alert: RmgraphClockAhead
        expr: rmgraph_clock_ahead_seconds > 60
        labels: {severity: page}
        annotations: {summary: "The deadlines of {{ $labels.pool }} stand still. Run rmgraph rewind."}
      - alert: RmgraphRidersWithSilentCabs
        expr: rmgraph_requests_with_silent_server > 0
        for: 3m
        labels: {severity: warn}
        annotations: {summary: "In {{ $labels.pool }}, a cab that has a rider has fallen silent."}
      - alert: RmgraphManySilentCabs
        expr: rmgraph_silent_servers > 10 and rmgraph_silent_servers > rmgraph_free_slots
        for: 5m
        labels: {severity: warn}
        annotations: {summary: "Many phones in {{ $labels.pool }} are silent. Can they reach the service?"}
      - alert: RmgraphLongQueue
        expr: rmgraph_waiting_requests > 20
        for: 10m
        labels: {severity: warn}
        annotations: {summary: "Many riders in {{ $labels.pool }} have no cab yet."}
      - alert: RmgraphLongWaits
        expr: rmgraph_wait_p90_seconds > 1200
        for: 15m
        labels: {severity: warn}
        annotations: {summary: "In {{ $labels.pool }}, one rider in ten waits over 20 minutes."}
      - alert: RmgraphOffersLapse
        expr: increase(rmgraph_lapses_total[15m]) > 30
        labels: {severity: warn}
        annotations: {summary: "Drivers in {{ $labels.pool }} do not answer their offers."}
      - alert: RmgraphEventsRefused
        expr: >
          sum by (pool) (rate(rmgraph_events_total{status="error"}[10m]))
          > 0.05 * sum by (pool) (rate(rmgraph_events_total{kind!="tick"}[10m]))
        for: 10m
        labels: {severity: warn}
        annotations: {summary: "Over 5% of the events for {{ $labels.pool }} are refused."}
      - alert: RmgraphSlow
        expr: histogram_quantile(0.99, sum by (pool, le) (rate(rmgraph_latency_seconds_bucket[5m]))) > 1
        for: 10m
        labels: {severity: warn}
        annotations: {summary: "One call in a hundred to {{ $labels.pool }} takes over a second."}
