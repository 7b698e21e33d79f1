# Examples; fit the limits to your fleet.
groups:
  - name: fleetsense
    rules:
      - alert: FleetBaseGone
        expr: up{job="fleetsense"} == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "The base at {{ $labels.instance }} does not answer"}

      - alert: FleetNotWatched
        expr: fleetsense_report_age_seconds > 30
        for: 30s
        labels: {severity: critical}
        annotations: {summary: "The {{ $labels.source }} is silent"}

      - alert: FleetIncident
        expr: fleetsense_incident == 1
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.node }}: {{ $labels.kind }}"}

      - alert: FleetProcessKeepsRestarting
        expr: increase(fleetsense_process_restarts_total[15m]) > 3
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.process }} keeps restarting"}

      - alert: FleetWebhookDown
        expr: fleetsense_notices_unsent > 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "The webhook does not take the fleet's alarms"}

      - alert: FleetBatteryLow
        expr: >-
          fleetsense_robot_battery_ratio < 0.1
          unless ignoring (activity) fleetsense_robot_activity{activity="recharge"} == 1
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.node }} is nearly empty, and is not recharging"}

      - alert: FleetEventWaitsLong
        expr: fleetsense_queue_age_seconds > 900
        labels: {severity: warning}
        annotations: {summary: "An event has waited for over 15 minutes"}

      - alert: FleetSlow
        expr: histogram_quantile(0.9, rate(fleetsense_response_seconds_bucket[1h])) > 300
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "A tenth of the events take over 5 minutes"}

      - alert: FleetDiskFillsUp
        expr: predict_linear(fleetsense_disk_free_bytes[6h], 24 * 3600) < 0
        for: 1h
        labels: {severity: warning}
        annotations: {summary: "At this rate the base's disk is full within a day"}
