# promtool test rules alerts.test.yml
rule_files: [alerts.rules.yml]
evaluation_interval: 1m
tests:
  - name: each alert fires with the odds and the drive, and ends with its cause
    interval: 1m
    input_series:
      - series: 'up{job="zpool-risk",instance="nas:19134"}'
        values: '1x9'
      - series: 'zpool_risk_build_info{job="zpool-risk",instance="nas:19134",version="1",source="live"}'
        values: '1x9'
      - series: 'zpool_risk_collector_success{job="zpool-risk",instance="nas:19134",collector="zpool"}'
        values: '1x9'
      - series: 'zpool_risk_pool_loss_probability{job="zpool-risk",instance="nas:19134",pool="tank",horizon="30d"}'
        values: '0.0004x9'
      - series: 'zpool_risk_pool_loss_probability{job="zpool-risk",instance="nas:19134",pool="tank",horizon="1y"}'
        values: '0.005x9'
      - series: 'zpool_risk_drive_state{job="zpool-risk",instance="nas:19134",pool="tank",vdev="mirror-0",drive="Z30LAB00",state="ONLINE"}'
        values: '1x9'
      # It has the highest rate, but is acknowledged, so no alert may name it.
      - series: 'zpool_risk_drive_annual_failure_rate{job="zpool-risk",instance="nas:19134",pool="tank",vdev="mirror-1",drive="Z30LAB02"}'
        values: '0.9x3'
      - series: 'zpool_risk_drive_unacknowledged_annual_failure_rate{job="zpool-risk",instance="nas:19134",pool="tank",vdev="mirror-1",drive="Z30LAB02"}'
        values: '0.01x3'
      - series: 'zpool_risk_drive_state{job="zpool-risk",instance="nas:19134",pool="tank",vdev="mirror-1",drive="Z30LAB02",state="ONLINE"}'
        values: '1x3'
      - series: 'zpool_risk_drive_annual_failure_rate{job="zpool-risk",instance="nas:19134",pool="tank",vdev="mirror-0",drive="Z30LAB00"}'
        values: '0.45x9'
      - series: 'zpool_risk_drive_state{job="zpool-risk",instance="nas:19134",pool="tank",vdev="mirror-0",drive="Z30LAB01",state="FAULTED"}'
        values: '1x9'
      - series: 'zpool_risk_drive_annual_failure_rate{job="zpool-risk",instance="nas:19134",pool="tank",vdev="mirror-0",drive="Z30LAB01"}'
        values: '3x9'
      - series: 'zpool_risk_alert_firing{job="zpool-risk",instance="nas:19134",alert="ZpoolUnavailable",pool="tank",severity="critical"}'
        values: '_ 1 1 stale'
      - series: 'zpool_risk_alert_firing{job="zpool-risk",instance="nas:19134",alert="ZpoolNoRedundancy",pool="tank",severity="critical"}'
        values: '_ 1 1 stale'
      - series: 'zpool_risk_alert_firing{job="zpool-risk",instance="nas:19134",alert="ZpoolLossRisk",pool="tank",severity="critical"}'
        values: '_ 1 1 stale'
      - series: 'zpool_risk_alert_firing{job="zpool-risk",instance="nas:19134",alert="ZpoolPermanentErrors",pool="tank",severity="critical"}'
        values: '_ 1 1 stale'
      - series: 'zpool_risk_alert_firing{job="zpool-risk",instance="nas:19134",alert="ZpoolSlotMissing",pool="tank",severity="warning"}'
        values: '_ 1 1 stale'
      - series: 'zpool_risk_alert_firing{job="zpool-risk",instance="nas:19134",alert="ZpoolSpareIdle",pool="tank",severity="warning"}'
        values: '_ 1 1 stale'
      - series: 'zpool_risk_alert_firing{job="zpool-risk",instance="nas:19134",alert="ZpoolResilverStalled",pool="tank",severity="warning"}'
        values: '_ 1 1 stale'
      - series: 'zpool_risk_alert_firing{job="zpool-risk",instance="nas:19134",alert="ZpoolDriveLikelyToFail",pool="tank",severity="warning"}'
        values: '_ 1 1 stale'
      - series: 'zpool_risk_alert_firing{job="zpool-risk",instance="nas:19134",alert="ZpoolFirmwareDeadline",pool="tank",severity="critical"}'
        values: '_ 1 1 stale'
      - series: 'zpool_risk_drive_firmware_deadline_seconds{job="zpool-risk",instance="nas:19134",pool="tank",vdev="mirror-0",drive="Z30LAB00"}'
        values: '864000x3'
      - series: 'zpool_risk_alert_firing{job="zpool-risk",instance="nas:19134",alert="ZpoolYearlyRiskHigh",pool="tank",severity="warning"}'
        values: '_ 1 1 stale'
      - series: 'zpool_risk_alert_firing{job="zpool-risk",instance="nas:19134",alert="ZpoolScrubOverdue",pool="tank",severity="warning"}'
        values: '_ 1 1 stale'
      - series: 'zpool_risk_alert_firing{job="zpool-risk",instance="nas:19134",alert="ZpoolVanished",pool="tank",severity="critical"}'
        values: '_ 1 1 stale'
      - series: 'zpool_risk_alert_firing{job="zpool-risk",instance="nas:19134",alert="ZpoolMonitorBlind",severity="critical"}'
        values: '_ 1 1 stale'
    alert_rule_test:
      - eval_time: 1m
        alertname: ZpoolUnavailable
        exp_alerts:
          - exp_labels: { job: zpool-risk, instance: "nas:19134", pool: tank, severity: critical }
            exp_annotations:
              summary: tank on nas:19134 is unavailable
              description: "Its data is out of reach now. Lost: Z30LAB01 (FAULTED in mirror-0). Check the cables, power and controller, bring the drives back, then run zpool clear."
              runbook: docs/runbook.md#zpoolunavailable
      - { eval_time: 3m, alertname: ZpoolUnavailable, exp_alerts: [] }
      - eval_time: 1m
        alertname: ZpoolNoRedundancy
        exp_alerts:
          - exp_labels: { job: zpool-risk, instance: "nas:19134", pool: tank, severity: critical }
            exp_annotations:
              summary: tank on nas:19134 has no redundancy left
              description: "The chance of loss is 1 in 2500 within 30 days. Lost: Z30LAB01 (FAULTED in mirror-0). Replace the lost drive now, and pull no other."
              runbook: docs/runbook.md#zpoolnoredundancy
      - { eval_time: 3m, alertname: ZpoolNoRedundancy, exp_alerts: [] }
      - eval_time: 1m
        alertname: ZpoolLossRisk
        exp_alerts:
          - exp_labels: { job: zpool-risk, instance: "nas:19134", pool: tank, severity: critical }
            exp_annotations:
              summary: tank on nas:19134 is degraded, and its risk is past the critical threshold
              description: "The chance of loss is 1 in 2500 within 30 days. Lost: Z30LAB01 (FAULTED in mirror-0). Replace the lost drive, or let the resilver finish. The status page ranks the actions."
              runbook: docs/runbook.md#zpoollossrisk
      - { eval_time: 3m, alertname: ZpoolLossRisk, exp_alerts: [] }
      - eval_time: 1m
        alertname: ZpoolPermanentErrors
        exp_alerts:
          - exp_labels: { job: zpool-risk, instance: "nas:19134", pool: tank, severity: critical }
            exp_annotations:
              summary: tank on nas:19134 has permanent errors
              description: "The chance of loss is 1 in 2500 within 30 days. Restore the files that zpool status -v lists from a backup, then scrub."
              runbook: docs/runbook.md#zpoolpermanenterrors
      - { eval_time: 3m, alertname: ZpoolPermanentErrors, exp_alerts: [] }
      - eval_time: 1m
        alertname: ZpoolSlotMissing
        exp_alerts:
          - exp_labels: { job: zpool-risk, instance: "nas:19134", pool: tank, severity: warning }
            exp_annotations:
              summary: tank on nas:19134 has a missing slot
              description: "The chance of loss is 1 in 2500 within 30 days. Lost: Z30LAB01 (FAULTED in mirror-0). Replace the drive or bring it back online, and let the resilver finish."
              runbook: docs/runbook.md#zpoolslotmissing
      - { eval_time: 3m, alertname: ZpoolSlotMissing, exp_alerts: [] }
      - eval_time: 1m
        alertname: ZpoolSpareIdle
        exp_alerts:
          - exp_labels: { job: zpool-risk, instance: "nas:19134", pool: tank, severity: warning }
            exp_annotations:
              summary: tank on nas:19134 has a missing slot beside an idle spare
              description: "The chance of loss is 1 in 2500 within 30 days. Lost: Z30LAB01 (FAULTED in mirror-0). Put the spare to work with zpool replace, and check that ZED is running."
              runbook: docs/runbook.md#zpoolspareidle
      - { eval_time: 3m, alertname: ZpoolSpareIdle, exp_alerts: [] }
      - eval_time: 1m
        alertname: ZpoolResilverStalled
        exp_alerts:
          - exp_labels: { job: zpool-risk, instance: "nas:19134", pool: tank, severity: warning }
            exp_annotations:
              summary: tank on nas:19134 has a resilver that does not move
              description: "The chance of loss is 1 in 2500 within 30 days. Lost: Z30LAB01 (FAULTED in mirror-0). Look for a slow or failing drive with zpool iostat -vl and in the kernel's log."
              runbook: docs/runbook.md#zpoolresilverstalled
      - { eval_time: 3m, alertname: ZpoolResilverStalled, exp_alerts: [] }
      - eval_time: 1m
        alertname: ZpoolDriveLikelyToFail
        exp_alerts:
          - exp_labels: { job: zpool-risk, instance: "nas:19134", pool: tank, severity: warning }
            exp_annotations:
              summary: tank on nas:19134 has a drive that is likely to fail
              description: "The chance of loss is 1 in 2500 within 30 days. The worst is Z30LAB00, with an AFR of 45%. Replace it, keeping it online until that is done."
              runbook: docs/runbook.md#zpooldrivelikelytofail
      - { eval_time: 3m, alertname: ZpoolDriveLikelyToFail, exp_alerts: [] }
      - eval_time: 1m
        alertname: ZpoolFirmwareDeadline
        exp_alerts:
          - exp_labels: { job: zpool-risk, instance: "nas:19134", pool: tank, severity: critical }
            exp_annotations:
              summary: tank on nas:19134 has drives whose firmware will stop them
              description: "The first is Z30LAB00, with 10d 0h 0m 0s left. Back up, and update their firmware. The status page names the fix."
              runbook: docs/runbook.md#zpoolfirmwaredeadline
      - { eval_time: 3m, alertname: ZpoolFirmwareDeadline, exp_alerts: [] }
      - eval_time: 1m
        alertname: ZpoolYearlyRiskHigh
        exp_alerts:
          - exp_labels: { job: zpool-risk, instance: "nas:19134", pool: tank, severity: warning }
            exp_annotations:
              summary: tank on nas:19134 has a high risk even when whole
              description: "The chance of loss is 1 in 200 within a year. Give its weakest vdev more redundancy or sounder drives. The status page ranks the actions."
              runbook: docs/runbook.md#zpoolyearlyriskhigh
      - { eval_time: 3m, alertname: ZpoolYearlyRiskHigh, exp_alerts: [] }
      - eval_time: 1m
        alertname: ZpoolScrubOverdue
        exp_alerts:
          - exp_labels: { job: zpool-risk, instance: "nas:19134", pool: tank, severity: warning }
            exp_annotations:
              summary: tank on nas:19134 is overdue for a scrub
              description: "The chance of loss is 1 in 2500 within 30 days. Run zpool scrub, so that bad sectors are found while they can be repaired."
              runbook: docs/runbook.md#zpoolscruboverdue
      - { eval_time: 3m, alertname: ZpoolScrubOverdue, exp_alerts: [] }
      - eval_time: 1m
        alertname: ZpoolVanished
        exp_alerts:
          - exp_labels: { job: zpool-risk, instance: "nas:19134", pool: tank, severity: critical }
            exp_annotations:
              summary: tank on nas:19134 has vanished
              description: "Look for it with zpool import. If it was removed on purpose, run zpool-risk forget."
              runbook: docs/runbook.md#zpoolvanished
      - { eval_time: 3m, alertname: ZpoolVanished, exp_alerts: [] }
      - eval_time: 1m
        alertname: ZpoolMonitorBlind
        exp_alerts:
          - exp_labels: { job: zpool-risk, instance: "nas:19134", severity: critical }
            exp_annotations:
              summary: The pools on nas:19134 cannot be seen
              description: "The daemon is down, or cannot read zpool or SMART, so the risk is unknown. A pool in trouble can make zpool hang, so look at the machine now."
              runbook: docs/runbook.md#zpoolmonitorblind
      - { eval_time: 3m, alertname: ZpoolMonitorBlind, exp_alerts: [] }

  - name: the alerts on devices and upkeep say what they are about, and end with their cause
    interval: 1m
    input_series:
      - series: 'up{job="zpool-risk",instance="nas:19134"}'
        values: '1x9'
      - series: 'zpool_risk_build_info{job="zpool-risk",instance="nas:19134",version="1",source="live"}'
        values: '1x9'
      - series: 'zpool_risk_collector_success{job="zpool-risk",instance="nas:19134",collector="zpool"}'
        values: '1x9'
      - series: 'zpool_risk_drive_state{job="zpool-risk",instance="nas:19134",pool="tank",vdev="cache",drive="NVLAB000",state="FAULTED"}'
        values: '1x9'
      - series: 'zpool_risk_drive_read_errors_total{job="zpool-risk",instance="nas:19134",pool="tank",vdev="mirror-0",drive="Z30LAB00"}'
        values: '2x9'
      - series: 'zpool_risk_drive_write_errors_total{job="zpool-risk",instance="nas:19134",pool="tank",vdev="mirror-0",drive="Z30LAB00"}'
        values: '0x9'
      - series: 'zpool_risk_drive_checksum_errors_total{job="zpool-risk",instance="nas:19134",pool="tank",vdev="mirror-0",drive="Z30LAB00"}'
        values: '210x9'
      - series: 'zpool_risk_pool_allocated_bytes{job="zpool-risk",instance="nas:19134",pool="tank"}'
        values: '93x9'
      - series: 'zpool_risk_pool_size_bytes{job="zpool-risk",instance="nas:19134",pool="tank"}'
        values: '100x9'
      - series: 'zpool_risk_alert_firing{job="zpool-risk",instance="nas:19134",alert="ZpoolDeviceFailed",pool="tank",severity="warning"}'
        values: '_ 1 1 stale'
      - series: 'zpool_risk_alert_firing{job="zpool-risk",instance="nas:19134",alert="ZpoolDeviceErrors",pool="tank",severity="warning"}'
        values: '_ 1 1 stale'
      - series: 'zpool_risk_alert_firing{job="zpool-risk",instance="nas:19134",alert="ZpoolUnhealthy",pool="tank",severity="warning"}'
        values: '_ 1 1 stale'
      - series: 'zpool_risk_alert_firing{job="zpool-risk",instance="nas:19134",alert="ZpoolNearlyFull",pool="tank",severity="warning"}'
        values: '_ 1 1 stale'
      - series: 'zpool_risk_alert_firing{job="zpool-risk",instance="nas:19134",alert="ZpoolSmartUnread",severity="warning"}'
        values: '_ 1 1 stale'
    alert_rule_test:
      - eval_time: 1m
        alertname: ZpoolDeviceFailed
        exp_alerts:
          - exp_labels: { job: zpool-risk, instance: "nas:19134", pool: tank, severity: warning }
            exp_annotations:
              summary: tank on nas:19134 has a device that needs attention
              description: "A drive, spare or cache device is dead, a spare is in use, or a replacement is stuck. Lost: NVLAB000 (FAULTED in cache). The status page gives the commands."
              runbook: docs/runbook.md#zpooldevicefailed
      - { eval_time: 3m, alertname: ZpoolDeviceFailed, exp_alerts: [] }
      - eval_time: 1m
        alertname: ZpoolDeviceErrors
        exp_alerts:
          - exp_labels: { job: zpool-risk, instance: "nas:19134", pool: tank, severity: warning }
            exp_annotations:
              summary: tank on nas:19134 has read, write or checksum errors
              description: "ZFS has counted errors. Z30LAB00 has 212. Equal counts on several drives point to a cable, the controller or the memory."
              runbook: docs/runbook.md#zpooldeviceerrors
      - { eval_time: 3m, alertname: ZpoolDeviceErrors, exp_alerts: [] }
      - eval_time: 1m
        alertname: ZpoolUnhealthy
        exp_alerts:
          - exp_labels: { job: zpool-risk, instance: "nas:19134", pool: tank, severity: warning }
            exp_annotations:
              summary: ZFS does not call tank on nas:19134 healthy
              description: "ZFS has a complaint that no other alert covers. See zpool status -x."
              runbook: docs/runbook.md#zpoolunhealthy
      - { eval_time: 3m, alertname: ZpoolUnhealthy, exp_alerts: [] }
      - eval_time: 1m
        alertname: ZpoolNearlyFull
        exp_alerts:
          - exp_labels: { job: zpool-risk, instance: "nas:19134", pool: tank, severity: warning }
            exp_annotations:
              summary: tank on nas:19134 is nearly full
              description: "It is 93% full. Writes slow down, and fail a little before 100%. Delete files or snapshots, or add space."
              runbook: docs/runbook.md#zpoolnearlyfull
      - { eval_time: 3m, alertname: ZpoolNearlyFull, exp_alerts: [] }
      - eval_time: 1m
        alertname: ZpoolSmartUnread
        exp_alerts:
          - exp_labels: { job: zpool-risk, instance: "nas:19134", severity: warning }
            exp_annotations:
              summary: No drive on nas:19134 gives SMART data
              description: "Every drive is rated without its age and health. Check smartmontools, and that the disks may be opened."
              runbook: docs/runbook.md#zpoolsmartunread
      - { eval_time: 3m, alertname: ZpoolSmartUnread, exp_alerts: [] }

  - name: routine work raises nothing until a drive fails, and a split is told
    interval: 1m
    input_series:
      - series: 'zpool_risk_alert_firing{job="zpool-risk",instance="nas:19134",alert="ZpoolSlotMissing",pool="tank",severity="warning"}'
        values: '_ 1 1 stale'
      - series: 'zpool_risk_alert_muted{job="zpool-risk",instance="nas:19134",alert="ZpoolSlotMissing",pool="tank",severity="warning"}'
        values: '_ 1 stale'
      - series: 'zpool_risk_alert_firing{job="zpool-risk",instance="nas:19134",alert="ZpoolRedundancyReduced",pool="tank",severity="warning"}'
        values: '_ _ _ 1 stale'
    promql_expr_test:
      - { expr: 'count(ALERTS)', eval_time: 1m, exp_samples: [] }
      - { expr: 'count(ALERTS{alertname="ZpoolSlotMissing"})', eval_time: 2m, exp_samples: [{ labels: '{}', value: 1 }] }
    alert_rule_test:
      - eval_time: 3m
        alertname: ZpoolRedundancyReduced
        exp_alerts:
          - exp_labels: { job: zpool-risk, instance: "nas:19134", pool: tank, severity: warning }
            exp_annotations:
              summary: tank on nas:19134 has had redundancy detached or split off
              description: "To make that up, use zpool attach. This alert lapses after a day, whether or not that is done."
              runbook: docs/runbook.md#zpoolredundancyreduced
      - { eval_time: 4m, alertname: ZpoolRedundancyReduced, exp_alerts: [] }

  - name: a daemon that dies is blind, and its alerts are held until it sees again
    interval: 1m
    input_series:
      - series: 'up{job="zpool-risk",instance="nas:19134"}'
        values: '1 1 0x29 1x5'
      - series: 'zpool_risk_build_info{job="zpool-risk",instance="nas:19134",version="1",source="live"}'
        values: '1 1 stale _x29 1x5'
      - series: 'zpool_risk_collector_success{job="zpool-risk",instance="nas:19134",collector="zpool"}'
        values: '1 1 stale _x29 1x5'
      - series: 'zpool_risk_alert_firing{job="zpool-risk",instance="nas:19134",alert="ZpoolLossRisk",pool="tank",severity="warning"}'
        values: '1 1 stale'
    alert_rule_test:
      - { eval_time: 2m, alertname: ZpoolMonitorBlind, exp_alerts: [] }
      - eval_time: 25m
        alertname: ZpoolMonitorBlind
        exp_alerts:
          - exp_labels: { job: zpool-risk, instance: "nas:19134", severity: critical }
            exp_annotations:
              summary: The pools on nas:19134 cannot be seen
              description: "The daemon is down, or cannot read zpool or SMART, so the risk is unknown. A pool in trouble can make zpool hang, so look at the machine now."
              runbook: docs/runbook.md#zpoolmonitorblind
      - eval_time: 25m
        alertname: ZpoolLossRisk
        exp_alerts:
          - exp_labels: { job: zpool-risk, instance: "nas:19134", pool: tank, severity: warning }
            exp_annotations:
              summary: tank on nas:19134 is degraded, and its risk is past the warning threshold
              description: " Replace the lost drive, or let the resilver finish. The status page ranks the actions."
              runbook: docs/runbook.md#zpoollossrisk
      - { eval_time: 34m, alertname: ZpoolMonitorBlind, exp_alerts: [] }
      - { eval_time: 34m, alertname: ZpoolLossRisk, exp_alerts: [] }

  - name: a daemon that restarts blind and without its state resolves nothing
    interval: 1m
    input_series:
      - series: 'up{job="zpool-risk",instance="nas:19134"}'
        values: '1x20'
      - series: 'zpool_risk_build_info{job="zpool-risk",instance="nas:19134",version="1",source="live"}'
        values: '1x20'
      - series: 'zpool_risk_collector_success{job="zpool-risk",instance="nas:19134",collector="zpool"}'
        values: '1 1 0x18'
      - series: 'zpool_risk_alert_firing{job="zpool-risk",instance="nas:19134",alert="ZpoolNoRedundancy",pool="tank",severity="critical"}'
        values: '1 1 stale'
    alert_rule_test:
      - eval_time: 15m
        alertname: ZpoolNoRedundancy
        exp_alerts:
          - exp_labels: { job: zpool-risk, instance: "nas:19134", pool: tank, severity: critical }
            exp_annotations:
              summary: tank on nas:19134 has no redundancy left
              description: " Replace the lost drive now, and pull no other."
              runbook: docs/runbook.md#zpoolnoredundancy

  - name: a host that is no longer a target is let go
    interval: 1m
    input_series:
      - series: 'up{job="zpool-risk",instance="nas:19134"}'
        values: '1 0 0 stale'
      - series: 'zpool_risk_build_info{job="zpool-risk",instance="nas:19134",version="1",source="live"}'
        values: '1 stale'
      - series: 'zpool_risk_alert_firing{job="zpool-risk",instance="nas:19134",alert="ZpoolLossRisk",pool="tank",severity="warning"}'
        values: '1 stale'
    alert_rule_test:
      - { eval_time: 5m, alertname: ZpoolLossRisk, exp_alerts: [] }
      - { eval_time: 5m, alertname: ZpoolMonitorBlind, exp_alerts: [] }

  - name: odds past one in a million are not spelled out
    interval: 1m
    input_series:
      - series: 'zpool_risk_pool_loss_probability{job="zpool-risk",instance="nas:19134",pool="tank",horizon="30d"}'
        values: '0.000000003x9'
      - series: 'zpool_risk_alert_firing{job="zpool-risk",instance="nas:19134",alert="ZpoolScrubOverdue",pool="tank",severity="warning"}'
        values: '1x9'
    alert_rule_test:
      - eval_time: 2m
        alertname: ZpoolScrubOverdue
        exp_alerts:
          - exp_labels: { job: zpool-risk, instance: "nas:19134", pool: tank, severity: warning }
            exp_annotations:
              summary: tank on nas:19134 is overdue for a scrub
              description: "The chance of loss is under 1 in a million within 30 days. Run zpool scrub, so that bad sectors are found while they can be repaired."
              runbook: docs/runbook.md#zpoolscruboverdue

  - name: a textfile that is no longer renewed is blind
    interval: 1m
    input_series:
      - series: 'up{job="zpool-risk",instance="nas:19134"}'
        values: '1x40'
      - series: 'zpool_risk_build_info{job="zpool-risk",instance="nas:19134",version="1",source="live"}'
        values: '1x40'
      - series: 'zpool_risk_collector_success{job="zpool-risk",instance="nas:19134",collector="zpool"}'
        values: '1x40'
      - series: 'zpool_risk_collector_last_success_timestamp_seconds{job="zpool-risk",instance="nas:19134",collector="zpool"}'
        values: '0x40'
    alert_rule_test:
      - { eval_time: 20m, alertname: ZpoolMonitorBlind, exp_alerts: [] }
      - eval_time: 35m
        alertname: ZpoolMonitorBlind
        exp_alerts:
          - exp_labels: { job: zpool-risk, instance: "nas:19134", severity: critical }
            exp_annotations:
              summary: The pools on nas:19134 cannot be seen
              description: "The daemon is down, or cannot read zpool or SMART, so the risk is unknown. A pool in trouble can make zpool hang, so look at the machine now."
              runbook: docs/runbook.md#zpoolmonitorblind
