# For `promtool test rules`. Each rule fires for its fault, and for no healthy series beside it.
rule_files: [../../config/prometheus/rules.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="fleetsense", instance="a"}', values: 0x90}
      - {series: 'up{job="fleetsense", instance="b"}', values: 1x90}
      - {series: 'fleetsense_report_age_seconds{source="watchdog"}', values: 0+60x90}
      - {series: 'fleetsense_report_age_seconds{source="sink"}', values: 1x90}
      - {series: 'fleetsense_incident{node="ada", kind="lost"}', values: 1x90}
      - {series: 'fleetsense_process_restarts_total{process="base/mapper"}', values: 0+1x90}
      - {series: 'fleetsense_process_restarts_total{process="base/monitor"}', values: 9x90}
      - {series: fleetsense_notices_unsent, values: 2x90}
      - {series: 'fleetsense_robot_battery_ratio{node="ada"}', values: 0.05x90}
      - {series: 'fleetsense_robot_battery_ratio{node="bob"}', values: 0.05x90}
      - {series: 'fleetsense_robot_activity{node="ada", activity="recharge"}', values: 0x90}
      - {series: 'fleetsense_robot_activity{node="bob", activity="recharge"}', values: 1x90}
      - {series: fleetsense_queue_age_seconds, values: 0+60x90}
      - {series: 'fleetsense_response_seconds_bucket{le="300.0"}', values: 0+1x90}
      - {series: 'fleetsense_response_seconds_bucket{le="600.0"}', values: 0+2x90}
      - {series: 'fleetsense_response_seconds_bucket{le="+Inf"}', values: 0+2x90}
      - {series: fleetsense_disk_free_bytes, values: 1000-1x90}
    promql_expr_test:
      - expr: count by (alertname, instance, source, node, process) (ALERTS{alertstate="firing"})
        eval_time: 80m
        exp_samples:
          - {labels: '{alertname="FleetBaseGone", instance="a"}', value: 1}
          - {labels: '{alertname="FleetNotWatched", source="watchdog"}', value: 1}
          - {labels: '{alertname="FleetIncident", node="ada"}', value: 1}
          - {labels: '{alertname="FleetProcessKeepsRestarting", process="base/mapper"}', value: 1}
          - {labels: '{alertname="FleetWebhookDown"}', value: 1}
          - {labels: '{alertname="FleetBatteryLow", node="ada"}', value: 1}
          - {labels: '{alertname="FleetEventWaitsLong"}', value: 1}
          - {labels: '{alertname="FleetSlow"}', value: 1}
          - {labels: '{alertname="FleetDiskFillsUp"}', value: 1}
