# The daemon decides what fires, with each pool's thresholds, so these alerts mean exactly what its
# own do. The rules add what it cannot know: that it has itself gone silent.
# Set thresholds in the daemon's config. Each alert has a section in docs/runbook.md.
groups:
  - name: zpool-risk-alerts
    rules:
      # A host counts from its first scrape until it is no longer a target, or has answered for an
      # hour without these metrics, as node_exporter does once the textfile is removed.
      - record: zpool_risk:agent:known
        expr: |
          group without (version, source) (zpool_risk_build_info)
          or on (job, instance) (zpool_risk:agent:known and on (job, instance) up
            and on (job, instance) (min_over_time(up[1h]) == 0 or last_over_time(zpool_risk_build_info[1h])))
          or on (job, instance) group without () (up{job="zpool-risk"})

      # Nothing from the last scrape, however long ago that was, nor from the last two minutes;
      # or a textfile that nothing has renewed for half an hour.
      - record: zpool_risk:agent:silent
        labels:
          severity: critical
        expr: |
          (zpool_risk:agent:known unless on (job, instance) zpool_risk_build_info
            unless on (job, instance) last_over_time(zpool_risk_build_info[2m]))
          or (zpool_risk:agent:known and on (job, instance)
            time() - zpool_risk_collector_last_success_timestamp_seconds{collector="zpool"} > 1800
            and on (job, instance) zpool_risk_collector_success{collector="zpool"} == 1)

      # Blindness never resolves an alert: it is held until its pool is seen again.
      # Every alert below comes from here, and so honours `zpool-risk mute`.
      - record: zpool_risk:alert:held
        expr: |
          (zpool_risk_alert_firing
            or (zpool_risk:alert:held and on (job, instance) zpool_risk:agent:known
              unless on (job, instance) zpool_risk_collector_success{collector="zpool"} == 1
              unless on (job, instance, pool) zpool_risk_pool_stale == 0))
          unless on (job, instance, pool, alert) zpool_risk_alert_muted

      - alert: ZpoolUnavailable
        expr: max without (alert) (zpool_risk:alert:held{alert="ZpoolUnavailable"})
        annotations:
          summary: '{{ $labels.pool }} on {{ $labels.instance }} is unavailable'
          description: >-
            Its data is out of reach now.
            {{- range query (printf `zpool_risk_drive_state{job=%q,instance=%q,pool=%q,state!~"ONLINE|DEGRADED|AVAIL|INUSE"}` $labels.job $labels.instance $labels.pool) }} Lost: {{ .Labels.drive }} ({{ .Labels.state }} in {{ .Labels.vdev }}).{{ end }}
            Check the cables, power and controller, bring the drives back, then run zpool clear.
          runbook: docs/runbook.md#zpoolunavailable

      - alert: ZpoolNoRedundancy
        expr: max without (alert) (zpool_risk:alert:held{alert="ZpoolNoRedundancy"})
        annotations:
          summary: '{{ $labels.pool }} on {{ $labels.instance }} has no redundancy left'
          description: >-
            {{ with query (printf `1 / zpool_risk_pool_loss_probability{job=%q,instance=%q,pool=%q,horizon="30d"}` $labels.job $labels.instance $labels.pool) }}The chance of loss is {{ if gt (. | first | value) 1e6 }}under 1 in a million{{ else }}1 in {{ . | first | value | printf "%.0f" }}{{ end }} within 30 days.{{ end }}
            {{- range query (printf `zpool_risk_drive_state{job=%q,instance=%q,pool=%q,state!~"ONLINE|DEGRADED|AVAIL|INUSE"}` $labels.job $labels.instance $labels.pool) }} Lost: {{ .Labels.drive }} ({{ .Labels.state }} in {{ .Labels.vdev }}).{{ end }}
            Replace the lost drive now, and pull no other.
          runbook: docs/runbook.md#zpoolnoredundancy

      - alert: ZpoolLossRisk
        expr: max without (alert) (zpool_risk:alert:held{alert="ZpoolLossRisk"})
        annotations:
          summary: '{{ $labels.pool }} on {{ $labels.instance }} is degraded, and its risk is past the {{ $labels.severity }} threshold'
          description: >-
            {{ with query (printf `1 / zpool_risk_pool_loss_probability{job=%q,instance=%q,pool=%q,horizon="30d"}` $labels.job $labels.instance $labels.pool) }}The chance of loss is {{ if gt (. | first | value) 1e6 }}under 1 in a million{{ else }}1 in {{ . | first | value | printf "%.0f" }}{{ end }} within 30 days.{{ end }}
            {{- range query (printf `zpool_risk_drive_state{job=%q,instance=%q,pool=%q,state!~"ONLINE|DEGRADED|AVAIL|INUSE"}` $labels.job $labels.instance $labels.pool) }} Lost: {{ .Labels.drive }} ({{ .Labels.state }} in {{ .Labels.vdev }}).{{ end }}
            Replace the lost drive, or let the resilver finish. The status page ranks the actions.
          runbook: docs/runbook.md#zpoollossrisk

      - alert: ZpoolPermanentErrors
        expr: max without (alert) (zpool_risk:alert:held{alert="ZpoolPermanentErrors"})
        annotations:
          summary: '{{ $labels.pool }} on {{ $labels.instance }} has permanent errors'
          description: >-
            {{ with query (printf `1 / zpool_risk_pool_loss_probability{job=%q,instance=%q,pool=%q,horizon="30d"}` $labels.job $labels.instance $labels.pool) }}The chance of loss is {{ if gt (. | first | value) 1e6 }}under 1 in a million{{ else }}1 in {{ . | first | value | printf "%.0f" }}{{ end }} within 30 days.{{ end }}
            Restore the files that zpool status -v lists from a backup, then scrub.
          runbook: docs/runbook.md#zpoolpermanenterrors

      - alert: ZpoolSlotMissing
        expr: max without (alert) (zpool_risk:alert:held{alert="ZpoolSlotMissing"})
        annotations:
          summary: '{{ $labels.pool }} on {{ $labels.instance }} has a missing slot'
          description: >-
            {{ with query (printf `1 / zpool_risk_pool_loss_probability{job=%q,instance=%q,pool=%q,horizon="30d"}` $labels.job $labels.instance $labels.pool) }}The chance of loss is {{ if gt (. | first | value) 1e6 }}under 1 in a million{{ else }}1 in {{ . | first | value | printf "%.0f" }}{{ end }} within 30 days.{{ end }}
            {{- range query (printf `zpool_risk_drive_state{job=%q,instance=%q,pool=%q,state!~"ONLINE|DEGRADED|AVAIL|INUSE"}` $labels.job $labels.instance $labels.pool) }} Lost: {{ .Labels.drive }} ({{ .Labels.state }} in {{ .Labels.vdev }}).{{ end }}
            Replace the drive or bring it back online, and let the resilver finish.
          runbook: docs/runbook.md#zpoolslotmissing

      - alert: ZpoolSpareIdle
        expr: max without (alert) (zpool_risk:alert:held{alert="ZpoolSpareIdle"})
        annotations:
          summary: '{{ $labels.pool }} on {{ $labels.instance }} has a missing slot beside an idle spare'
          description: >-
            {{ with query (printf `1 / zpool_risk_pool_loss_probability{job=%q,instance=%q,pool=%q,horizon="30d"}` $labels.job $labels.instance $labels.pool) }}The chance of loss is {{ if gt (. | first | value) 1e6 }}under 1 in a million{{ else }}1 in {{ . | first | value | printf "%.0f" }}{{ end }} within 30 days.{{ end }}
            {{- range query (printf `zpool_risk_drive_state{job=%q,instance=%q,pool=%q,state!~"ONLINE|DEGRADED|AVAIL|INUSE"}` $labels.job $labels.instance $labels.pool) }} Lost: {{ .Labels.drive }} ({{ .Labels.state }} in {{ .Labels.vdev }}).{{ end }}
            Put the spare to work with zpool replace, and check that ZED is running.
          runbook: docs/runbook.md#zpoolspareidle

      - alert: ZpoolRedundancyReduced
        expr: max without (alert) (zpool_risk:alert:held{alert="ZpoolRedundancyReduced"})
        annotations:
          summary: '{{ $labels.pool }} on {{ $labels.instance }} has had redundancy detached or split off'
          description: >-
            To make that up, use zpool attach. This alert lapses after a day, whether or not that is done.
          runbook: docs/runbook.md#zpoolredundancyreduced

      - alert: ZpoolResilverStalled
        expr: max without (alert) (zpool_risk:alert:held{alert="ZpoolResilverStalled"})
        annotations:
          summary: '{{ $labels.pool }} on {{ $labels.instance }} has a resilver that does not move'
          description: >-
            {{ with query (printf `1 / zpool_risk_pool_loss_probability{job=%q,instance=%q,pool=%q,horizon="30d"}` $labels.job $labels.instance $labels.pool) }}The chance of loss is {{ if gt (. | first | value) 1e6 }}under 1 in a million{{ else }}1 in {{ . | first | value | printf "%.0f" }}{{ end }} within 30 days.{{ end }}
            {{- range query (printf `zpool_risk_drive_state{job=%q,instance=%q,pool=%q,state!~"ONLINE|DEGRADED|AVAIL|INUSE"}` $labels.job $labels.instance $labels.pool) }} Lost: {{ .Labels.drive }} ({{ .Labels.state }} in {{ .Labels.vdev }}).{{ end }}
            Look for a slow or failing drive with zpool iostat -vl and in the kernel's log.
          runbook: docs/runbook.md#zpoolresilverstalled

      - alert: ZpoolDriveLikelyToFail
        expr: max without (alert) (zpool_risk:alert:held{alert="ZpoolDriveLikelyToFail"})
        annotations:
          summary: '{{ $labels.pool }} on {{ $labels.instance }} has a drive that is likely to fail'
          description: >-
            {{ with query (printf `1 / zpool_risk_pool_loss_probability{job=%q,instance=%q,pool=%q,horizon="30d"}` $labels.job $labels.instance $labels.pool) }}The chance of loss is {{ if gt (. | first | value) 1e6 }}under 1 in a million{{ else }}1 in {{ . | first | value | printf "%.0f" }}{{ end }} within 30 days.{{ end }}
            {{- range query (printf `topk(1, (zpool_risk_drive_unacknowledged_annual_failure_rate{%[1]s} or zpool_risk_drive_annual_failure_rate{%[1]s}) and on (job, instance, pool, vdev, drive) zpool_risk_drive_state{state=~"ONLINE|DEGRADED|AVAIL"})` (printf `job=%q,instance=%q,pool=%q` $labels.job $labels.instance $labels.pool)) }} The worst is {{ .Labels.drive }}, with an AFR of {{ .Value | humanizePercentage }}.{{ end }}
            Replace it, keeping it online until that is done.
          runbook: docs/runbook.md#zpooldrivelikelytofail

      - alert: ZpoolFirmwareDeadline
        expr: max without (alert) (zpool_risk:alert:held{alert="ZpoolFirmwareDeadline"})
        annotations:
          summary: '{{ $labels.pool }} on {{ $labels.instance }} has drives whose firmware will stop them'
          description: >-
            {{ range query (printf `bottomk(1, zpool_risk_drive_firmware_deadline_seconds{job=%q,instance=%q,pool=%q})` $labels.job $labels.instance $labels.pool) }}The first is {{ .Labels.drive }}, with {{ .Value | humanizeDuration }} left.{{ end }}
            Back up, and update their firmware. The status page names the fix.
          runbook: docs/runbook.md#zpoolfirmwaredeadline

      - alert: ZpoolYearlyRiskHigh
        expr: max without (alert) (zpool_risk:alert:held{alert="ZpoolYearlyRiskHigh"})
        annotations:
          summary: '{{ $labels.pool }} on {{ $labels.instance }} has a high risk even when whole'
          description: >-
            {{ with query (printf `1 / zpool_risk_pool_loss_probability{job=%q,instance=%q,pool=%q,horizon="1y"}` $labels.job $labels.instance $labels.pool) }}The chance of loss is {{ if gt (. | first | value) 1e6 }}under 1 in a million{{ else }}1 in {{ . | first | value | printf "%.0f" }}{{ end }} within a year.{{ end }}
            Give its weakest vdev more redundancy or sounder drives. The status page ranks the actions.
          runbook: docs/runbook.md#zpoolyearlyriskhigh

      - alert: ZpoolScrubOverdue
        expr: max without (alert) (zpool_risk:alert:held{alert="ZpoolScrubOverdue"})
        annotations:
          summary: '{{ $labels.pool }} on {{ $labels.instance }} is overdue for a scrub'
          description: >-
            {{ with query (printf `1 / zpool_risk_pool_loss_probability{job=%q,instance=%q,pool=%q,horizon="30d"}` $labels.job $labels.instance $labels.pool) }}The chance of loss is {{ if gt (. | first | value) 1e6 }}under 1 in a million{{ else }}1 in {{ . | first | value | printf "%.0f" }}{{ end }} within 30 days.{{ end }}
            Run zpool scrub, so that bad sectors are found while they can be repaired.
          runbook: docs/runbook.md#zpoolscruboverdue

      - alert: ZpoolDeviceFailed
        expr: max without (alert) (zpool_risk:alert:held{alert="ZpoolDeviceFailed"})
        annotations:
          summary: '{{ $labels.pool }} on {{ $labels.instance }} has a device that needs attention'
          description: >-
            A drive, spare or cache device is dead, a spare is in use, or a replacement is stuck.
            {{- range query (printf `zpool_risk_drive_state{job=%q,instance=%q,pool=%q,state!~"ONLINE|DEGRADED|AVAIL|INUSE"}` $labels.job $labels.instance $labels.pool) }} Lost: {{ .Labels.drive }} ({{ .Labels.state }} in {{ .Labels.vdev }}).{{ end }}
            The status page gives the commands.
          runbook: docs/runbook.md#zpooldevicefailed

      - alert: ZpoolDeviceErrors
        expr: max without (alert) (zpool_risk:alert:held{alert="ZpoolDeviceErrors"})
        annotations:
          summary: '{{ $labels.pool }} on {{ $labels.instance }} has read, write or checksum errors'
          description: >-
            ZFS has counted errors.
            {{- range query (printf `topk(4, zpool_risk_drive_read_errors_total{%[1]s} + zpool_risk_drive_write_errors_total{%[1]s} + zpool_risk_drive_checksum_errors_total{%[1]s} > 0)` (printf `job=%q,instance=%q,pool=%q` $labels.job $labels.instance $labels.pool)) }} {{ .Labels.drive }} has {{ .Value | humanize }}.{{ end }}
            Equal counts on several drives point to a cable, the controller or the memory.
          runbook: docs/runbook.md#zpooldeviceerrors

      - alert: ZpoolUnhealthy
        expr: max without (alert) (zpool_risk:alert:held{alert="ZpoolUnhealthy"})
        annotations:
          summary: 'ZFS does not call {{ $labels.pool }} on {{ $labels.instance }} healthy'
          description: >-
            ZFS has a complaint that no other alert covers. See zpool status -x.
          runbook: docs/runbook.md#zpoolunhealthy

      - alert: ZpoolNearlyFull
        expr: max without (alert) (zpool_risk:alert:held{alert="ZpoolNearlyFull"})
        annotations:
          summary: '{{ $labels.pool }} on {{ $labels.instance }} is nearly full'
          description: >-
            {{ with query (printf `zpool_risk_pool_allocated_bytes{job=%q,instance=%q,pool=%q} / zpool_risk_pool_size_bytes` $labels.job $labels.instance $labels.pool) }}It is {{ . | first | value | humanizePercentage }} full.{{ end }}
            Writes slow down, and fail a little before 100%. Delete files or snapshots, or add space.
          runbook: docs/runbook.md#zpoolnearlyfull

      - alert: ZpoolSmartUnread
        expr: max without (alert) (zpool_risk:alert:held{alert="ZpoolSmartUnread"})
        annotations:
          summary: 'No drive on {{ $labels.instance }} gives SMART data'
          description: >-
            Every drive is rated without its age and health. Check smartmontools, and that the disks may be opened.
          runbook: docs/runbook.md#zpoolsmartunread

      - alert: ZpoolVanished
        expr: max without (alert) (zpool_risk:alert:held{alert="ZpoolVanished"})
        annotations:
          summary: '{{ $labels.pool }} on {{ $labels.instance }} has vanished'
          description: >-
            Look for it with zpool import. If it was removed on purpose, run zpool-risk forget.
          runbook: docs/runbook.md#zpoolvanished

      - alert: ZpoolMonitorBlind
        expr: max without (alert) (zpool_risk:alert:held{alert="ZpoolMonitorBlind"}) or zpool_risk:agent:silent
        annotations:
          summary: 'The pools on {{ $labels.instance }} cannot be seen'
          description: >-
            The daemon is down, or cannot read zpool or SMART, so the risk is unknown.
            A pool in trouble can make zpool hang, so look at the machine now.
          runbook: docs/runbook.md#zpoolmonitorblind
