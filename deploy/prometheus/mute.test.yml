# promtool test rules mute.test.yml
rule_files: [alerts.rules.yml]
evaluation_interval: 1m
tests:
  - name: a muted alert is quiet, spares no other, and fires when its mute ends
    interval: 1m
    input_series:
      - series: 'up{job="zpool-risk",instance="nas:19134"}'
        values: '1x9'
      - series: 'zpool_risk_build_info{job="zpool-risk",instance="nas:19134",version="1",source="live"}'
        values: '1x9'
      - series: 'zpool_risk_collector_success{job="zpool-risk",instance="nas:19134",collector="zpool"}'
        values: '1x9'
      - series: 'zpool_risk_alert_firing{job="zpool-risk",instance="nas:19134",alert="ZpoolSlotMissing",pool="tank",severity="warning"}'
        values: '1x9'
      - series: 'zpool_risk_alert_muted{job="zpool-risk",instance="nas:19134",alert="ZpoolSlotMissing",pool="tank",severity="warning"}'
        values: '_ 1x3 stale'
      - series: 'zpool_risk_alert_firing{job="zpool-risk",instance="nas:19134",alert="ZpoolPermanentErrors",pool="tank",severity="critical"}'
        values: '_ _ _ 1 stale'
      - series: 'zpool_risk_alert_firing{job="zpool-risk",instance="nas:19134",alert="ZpoolSlotMissing",pool="backup",severity="warning"}'
        values: '_ _ _ 1 stale'
    promql_expr_test:
      - eval_time: 0m
        expr: count by (alertname, pool) (ALERTS)
        exp_samples: [{ labels: '{alertname="ZpoolSlotMissing",pool="tank"}', value: 1 }]
      - { eval_time: 2m, expr: ALERTS, exp_samples: [] }
      - eval_time: 3m
        expr: count by (alertname, pool) (ALERTS)
        exp_samples:
          - { labels: '{alertname="ZpoolPermanentErrors",pool="tank"}', value: 1 }
          - { labels: '{alertname="ZpoolSlotMissing",pool="backup"}', value: 1 }
      - eval_time: 5m
        expr: count by (alertname, pool) (ALERTS)
        exp_samples: [{ labels: '{alertname="ZpoolSlotMissing",pool="tank"}', value: 1 }]

  - name: a muted pool that is exported pages nobody, until the mute ends
    interval: 1m
    input_series:
      - series: 'up{job="zpool-risk",instance="nas:19134"}'
        values: '1x20'
      - series: 'zpool_risk_build_info{job="zpool-risk",instance="nas:19134",version="1",source="live"}'
        values: '1x20'
      - series: 'zpool_risk_collector_success{job="zpool-risk",instance="nas:19134",collector="zpool"}'
        values: '1x20'
      - series: 'zpool_risk_pool_stale{job="zpool-risk",instance="nas:19134",pool="tank"}'
        values: '0 0 stale'
      - series: 'zpool_risk_alert_firing{job="zpool-risk",instance="nas:19134",alert="ZpoolVanished",pool="tank",severity="critical"}'
        values: '_ _ _ 1x17'
      - series: 'zpool_risk_alert_muted{job="zpool-risk",instance="nas:19134",alert="ZpoolVanished",pool="tank",severity="critical"}'
        values: '_ _ _ 1x12 stale'
    promql_expr_test:
      - { eval_time: 15m, expr: 'count_over_time(ALERTS[1h])', exp_samples: [] }
      - eval_time: 16m
        expr: count by (alertname) (ALERTS)
        exp_samples: [{ labels: '{alertname="ZpoolVanished"}', value: 1 }]

  - name: an alert that blindness holds can be muted, and a daemon that dies under a mute is told
    interval: 1m
    input_series:
      - series: 'up{job="zpool-risk",instance="nas:19134"}'
        values: '1x4 0x9'
      - series: 'zpool_risk_build_info{job="zpool-risk",instance="nas:19134",version="1",source="live"}'
        values: '1x4 stale'
      - series: 'zpool_risk_collector_success{job="zpool-risk",instance="nas:19134",collector="zpool"}'
        values: '0x4 stale'
      - series: 'zpool_risk_alert_firing{job="zpool-risk",instance="nas:19134",alert="ZpoolNoRedundancy",pool="tank",severity="critical"}'
        values: '1x4 stale'
      - series: 'zpool_risk_alert_muted{job="zpool-risk",instance="nas:19134",alert="ZpoolNoRedundancy",pool="tank",severity="critical"}'
        values: '_ _ 1 1 1 stale'
    promql_expr_test:
      - { eval_time: 3m, expr: ALERTS, exp_samples: [] }
      - eval_time: 10m
        expr: count by (alertname) (ALERTS)
        exp_samples: [{ labels: '{alertname="ZpoolMonitorBlind"}', value: 1 }]
