# An example. One message covers all that a lost drive brings about in a pool.
route:
  receiver: admin
  group_by: [instance, pool]
  # A pool's alerts begin together, so there is little to wait for.
  group_wait: 5s
  # A drive that comes and goes within this time makes no further message.
  group_interval: 5m
  repeat_interval: 24h
  routes:
    # Chores need no daily reminder. Alertmanager remembers a message for five days.
    - matchers:
        - severity = warning
        - alertname =~ "Zpool(ScrubOverdue|YearlyRiskHigh|NearlyFull|SmartUnread)"
      repeat_interval: 5d

# What follows from a graver alert is left out of its message.
inhibit_rules:
  - source_matchers: [alertname = ZpoolUnavailable]
    target_matchers:
      - alertname =~ "Zpool(NoRedundancy|LossRisk|SlotMissing|SpareIdle|YearlyRiskHigh)"
    equal: [instance, pool]
  - source_matchers: ['alertname =~ "Zpool(NoRedundancy|LossRisk)"']
    target_matchers: [alertname = ZpoolSlotMissing]
    equal: [instance, pool]
  - source_matchers: ['alertname =~ "Zpool.+"', severity = critical]
    target_matchers: ['alertname =~ "Zpool.+"', severity = warning]
    equal: [instance, pool, alertname]

receivers:
  - name: admin
    webhook_configs:
      - url: http://127.0.0.1:8080/alerts
        send_resolved: true
