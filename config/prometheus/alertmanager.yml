route:
  receiver: operators
  group_by: [alertname, kind, satellite]
  group_wait: 10s
  group_interval: 1m
inhibit_rules:
  - source_matchers: ['alertname="StationdNetworkSatelliteFault"']
    target_matchers: ['alertname=~"StationdLocalSatelliteFault|satellite_fault"']
    equal: [satellite]
  - source_matchers: ['kind="receiver_silent"']
    target_matchers: ['alertname="StationdStale"']
    equal: [instance]
receivers:
  - name: operators
    webhook_configs:
      - url: http://127.0.0.1:5001/  # put your own receiver here
