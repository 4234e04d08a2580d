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
      - {series: 'stationd_satellite_used{instance="a",satellite="G02"}', values: 3x5}
      - {series: 'stationd_satellite_excluded{instance="a",satellite="G02"}', values: 2x5}
      - {series: 'up{job="stationd",instance="c"}', values: 0x5}
    promql_expr_test:
      - expr: count by (alertname, satellite) (ALERTS{alertstate="firing"})
        eval_time: 4m
        exp_samples:
          - {labels: '{alertname="StationdNetworkSatelliteFault",satellite="G01"}', value: 1}
          - {labels: '{alertname="StationdLocalSatelliteFault",satellite="G02"}', value: 2}
          - {labels: '{alertname="StationdDown"}', value: 1}
