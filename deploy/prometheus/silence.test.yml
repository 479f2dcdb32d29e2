# promtool test rules silence.test.yml
rule_files: [alerts.rules.yml]
evaluation_interval: 1m
tests:
  - name: a host that is scraped every four minutes is blind only once a scrape fails
    interval: 4m
    input_series:
      - series: 'up{job="zpool-risk",instance="nas:19134"}'
        values: '1x4 0x2'
      - series: 'zpool_risk_build_info{job="zpool-risk",instance="nas:19134",version="1",source="live"}'
        values: '1x4 stale'
    promql_expr_test:
      - { eval_time: 19m, expr: 'count_over_time(ALERTS[1h])', exp_samples: [] }
      - eval_time: 27m
        expr: 'count_over_time(ALERTS[1h])'
        exp_samples:
          - labels: '{alertname="ZpoolMonitorBlind",alertstate="firing",job="zpool-risk",instance="nas:19134",severity="critical"}'
            value: 8

  - name: a textfile that is removed is blind for an hour, and then let go with its alerts
    interval: 1m
    input_series:
      - series: 'up{job="node",instance="nas:9100"}'
        values: '1x180'
      - series: 'zpool_risk_build_info{job="node",instance="nas:9100",version="1",source="live"}'
        values: '1x9 stale'
      - series: 'zpool_risk_alert_firing{job="node",instance="nas:9100",alert="ZpoolScrubOverdue",pool="tank",severity="warning"}'
        values: '1x9 stale'
    promql_expr_test:
      - eval_time: 30m
        expr: count by (alertname) (ALERTS)
        exp_samples:
          - { labels: '{alertname="ZpoolMonitorBlind"}', value: 1 }
          - { labels: '{alertname="ZpoolScrubOverdue"}', value: 1 }
      - { eval_time: 3h, expr: 'count_over_time(ALERTS[105m])', exp_samples: [] }

  - name: a textfile's host that is down stays blind
    interval: 1m
    input_series:
      - series: 'up{job="node",instance="nas:9100"}'
        values: '1x9 0x180'
      - series: 'zpool_risk_build_info{job="node",instance="nas:9100",version="1",source="live"}'
        values: '1x9 stale'
    promql_expr_test:
      - eval_time: 3h
        expr: count by (alertname) (ALERTS)
        exp_samples: [{ labels: '{alertname="ZpoolMonitorBlind"}', value: 1 }]
