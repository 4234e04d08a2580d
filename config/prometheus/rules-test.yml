rule_files: [rules.yml]
tests:
  - name: two of two stations are the network; two of five are local; a dead daemon is reported
    input_series:
      - {series: 'stationd_satellite_fault{instance="a",satellite="G01"}', values: 1x5}
      - {series: 'stationd_satellite_fault{instance="b",satellite="G01"}', values: 1x5}
      - {series: 'stationd_satellite_used{instance="a",satellite="G01"}', values: 0x5}
      - {series: 'stationd_satellite_excluded{instance="a",satellite="G01"}', values: 2x5}
      - {series: 'stationd_satellite_fault{instance="a",satellite="G02"}', values: 1x5}
      - {series: 'stationd_satellite_fault{instance="b",satellite="G02"}', values: 1x5}
      - {series: 'stationd_satellite_used{instance="a",satellite="G02"}', values: 4x5}
      - {series: 'stationd_satellite_excluded{instance="a",satellite="G02"}', values: 1x5}
      - {series: 'up{job="stationd",instance="c"}', values: 0x5}
    promql_expr_test:
      - expr: count by (alertname, satellite) (ALERTS{alertstate="firing"})
        eval_time: 4m
        exp_samples:
          - {labels: '{alertname="StationdNetworkSatelliteFault",satellite="G01"}', value: 1}
          - {labels: '{alertname="StationdLocalSatelliteFault",satellite="G02"}', value: 2}
          - {labels: '{alertname="StationdDown"}', value: 1}
  - name: stations that exclude a satellite together are the network, though none blames it
    interval: 15s
    input_series:
      # G01 is out at three stations, G02 at two for good, G03 at two briefly, and G04 at one.
      - {series: 'stationd_satellite_excluded{instance="a",satellite="G01"}', values: 0x8 1x40}
      - {series: 'stationd_satellite_used{instance="a",satellite="G01"}', values: 1x8 0x40}
      - {series: 'stationd_satellite_excluded{instance="b",satellite="G01"}', values: 0x8 1x40}
      - {series: 'stationd_satellite_used{instance="b",satellite="G01"}', values: 1x8 0x40}
      - {series: 'stationd_satellite_excluded{instance="c",satellite="G01"}', values: 0x8 1x40}
      - {series: 'stationd_satellite_used{instance="c",satellite="G01"}', values: 1x8 0x40}
      - {series: 'stationd_satellite_excluded{instance="a",satellite="G02"}', values: 0x8 1x40}
      - {series: 'stationd_satellite_used{instance="a",satellite="G02"}', values: 1x8 0x40}
      - {series: 'stationd_satellite_excluded{instance="b",satellite="G02"}', values: 0x8 1x40}
      - {series: 'stationd_satellite_used{instance="b",satellite="G02"}', values: 1x8 0x40}
      - {series: 'stationd_satellite_excluded{instance="a",satellite="G03"}', values: 0x8 1x6 0x34}
      - {series: 'stationd_satellite_used{instance="a",satellite="G03"}', values: 1x8 0x6 1x34}
      - {series: 'stationd_satellite_excluded{instance="b",satellite="G03"}', values: 0x8 1x6 0x34}
      - {series: 'stationd_satellite_used{instance="b",satellite="G03"}', values: 1x8 0x6 1x34}
      - {series: 'stationd_satellite_excluded{instance="a",satellite="G04"}', values: 0x8 1x40}
      - {series: 'stationd_satellite_used{instance="a",satellite="G04"}', values: 1x8 0x40}
      - {series: 'stationd_satellite_excluded{instance="b",satellite="G04"}', values: 0x48}
      - {series: 'stationd_satellite_used{instance="b",satellite="G04"}', values: 1x48}
      # E01 is out with its whole constellation, which has an alarm of its own.
      - {series: 'stationd_satellite_excluded{instance="d",satellite="E01"}', values: 0x8 1x40}
      - {series: 'stationd_satellite_used{instance="d",satellite="E01"}', values: 1x8 0x40}
      - {series: 'stationd_satellite_excluded{instance="e",satellite="E01"}', values: 0x8 1x40}
      - {series: 'stationd_satellite_used{instance="e",satellite="E01"}', values: 1x8 0x40}
      - {series: 'stationd_alarm_active{instance="d",kind="constellation_fault"}', values: 0x8 1x40}
      - {series: 'stationd_alarm_active{instance="e",kind="constellation_fault"}', values: 0x8 1x40}
    promql_expr_test:
      - expr: count by (satellite) (ALERTS{alertname="StationdNetworkSatelliteFault"})
        eval_time: 4m
        exp_samples:
          - {labels: '{satellite="G01"}', value: 1}
      - expr: count by (satellite) (max_over_time(ALERTS{alertname="StationdNetworkSatelliteFault"}[10m]))
        eval_time: 10m
        exp_samples:
          - {labels: '{satellite="G01"}', value: 1}
          - {labels: '{satellite="G02"}', value: 1}
  - name: a failing push is a warning that gives its cause
    input_series:
      - {series: 'stationd_alarm_active{instance="a",kind="corrections_failing"}', values: 1x5}
      - {series: 'stationd_corrections_push_problem{instance="a",cause="refused"}', values: 1x5}
    alert_rule_test:
      - eval_time: 2m
        alertname: StationdWarning
        exp_alerts:
          - exp_labels: {instance: a, kind: corrections_failing, severity: warning}
            exp_annotations:
              summary: corrections_failing at a; refused
              runbook_url: docs/runbook.md#corrections_failing
  - name: a station is stale when its epochs stop, whatever its clock says
    interval: 15s
    input_series:
      - {series: 'stationd_epochs_total{instance="slow"}', values: 0+15x40}
      - {series: 'stationd_last_epoch_timestamp_seconds{instance="slow"}', values: -600+15x40}
      - {series: 'stationd_epochs_total{instance="stopped"}', values: 0+15x8 120x32}
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 7m
        exp_samples:
          - {labels: '{alertname="StationdStale",instance="stopped"}', value: 1}
  - name: an alert has the severity that the station's owner has given its kind
    input_series:
      - {series: 'stationd_alarm_active{instance="raised",kind="jamming"}', values: 1x5}
      - {series: 'stationd_alarms_open{instance="raised",kind="jamming",severity="critical"}', values: 1x5}
      - {series: 'stationd_alarm_active{instance="muted",kind="jamming"}', values: 1x5}
      - {series: 'stationd_alarms_open{instance="muted",kind="jamming",severity="info"}', values: 1x5}
      - {series: 'stationd_storage_failing{instance="muted"}', values: 1x15}
      - {series: 'stationd_alarm_severity_info{instance="muted",kind="output_failing",severity="info"}', values: 1x15}
      - {series: 'stationd_alarm_active{instance="silent",kind="receiver_silent"}', values: 1x5}
      - {series: 'stationd_alarms_open{instance="silent",kind="receiver_silent",severity="warning"}', values: 1x5}
      - {series: 'stationd_epochs_total{instance="silent"}', values: 7x5}
      - {series: 'stationd_alarm_active{instance="lowered",kind="satellite_fault"}', values: 1x5}
      - {series: 'stationd_alarms_open{instance="lowered",kind="satellite_fault",severity="warning"}', values: 1x5}
      - {series: 'stationd_satellite_fault{instance="lowered",satellite="G01"}', values: 1x5}
    promql_expr_test:
      - expr: count by (alertname, instance, severity) (ALERTS)
        eval_time: 4m
        exp_samples:
          - {labels: '{alertname="StationdAlarm",instance="raised",severity="critical"}', value: 1}
          - {labels: '{alertname="StationdWarning",instance="silent",severity="warning"}', value: 1}
          - {labels: '{alertname="StationdWarning",instance="lowered",severity="warning"}', value: 1}
  - name: the network's alert has the highest severity among the stations that report it
    input_series:
      - {series: 'stationd_alarm_severity_info{instance="a",kind="satellite_fault",severity="warning"}', values: 1x5}
      - {series: 'stationd_alarm_severity_info{instance="b",kind="satellite_fault",severity="info"}', values: 1x5}
      - {series: 'stationd_alarm_severity_info{instance="c",kind="satellite_fault",severity="info"}', values: 1x5}
      - {series: 'stationd_satellite_fault{instance="a",satellite="G01"}', values: 1x5}
      - {series: 'stationd_satellite_fault{instance="b",satellite="G01"}', values: 1x5}
      - {series: 'stationd_satellite_fault{instance="a",satellite="G02"}', values: 1x5}
      - {series: 'stationd_satellite_fault{instance="d",satellite="G02"}', values: 1x5}
      - {series: 'stationd_satellite_fault{instance="b",satellite="G03"}', values: 1x5}
      - {series: 'stationd_satellite_fault{instance="c",satellite="G03"}', values: 1x5}
      - {series: 'stationd_satellite_used{instance="b",satellite="G01"}', values: 0x5}
      - {series: 'stationd_satellite_excluded{instance="b",satellite="G01"}', values: 1x5}
      - {series: 'stationd_satellite_used{instance="b",satellite="G02"}', values: 0x5}
      - {series: 'stationd_satellite_excluded{instance="b",satellite="G02"}', values: 1x5}
      - {series: 'stationd_satellite_used{instance="b",satellite="G03"}', values: 0x5}
      - {series: 'stationd_satellite_excluded{instance="b",satellite="G03"}', values: 1x5}
    promql_expr_test:
      - expr: count by (satellite, severity) (ALERTS)
        eval_time: 4m
        exp_samples:
          - {labels: '{satellite="G01",severity="warning"}', value: 1}
          - {labels: '{satellite="G02",severity="critical"}', value: 1}
