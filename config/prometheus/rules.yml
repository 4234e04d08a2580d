groups:
  - name: stationd
    rules:
      - alert: StationdDown
        expr: up{job="stationd"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "stationd at {{ $labels.instance }} does not answer"
          runbook_url: docs/runbook.md#daemon_down
      - alert: StationdStale
        # By no clock of the station's. An owner who has lowered receiver_silent is not paged for it here.
        expr: >
          increase(stationd_epochs_total[150s]) == 0
          unless on (instance) stationd_alarms_open{kind="receiver_silent",severity!="critical"}
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has checked no epoch for minutes"
          runbook_url: docs/runbook.md#receiver_silent
      - alert: StationdAlarm
        # The kinds are listed for daemons of release 0.1. Later ones state each alarm's severity themselves.
        expr: >
          stationd_alarm_active{kind!~"satellite_fault|range_anomaly|position_offset|ionosphere|jamming|link_errors|corrections_failing|ephemeris_missing|output_failing"} == 1
          unless on (instance, kind) stationd_alarms_open{severity!="critical"}
          or
          (stationd_alarm_active{kind!="satellite_fault"} == 1 and on (instance, kind) stationd_alarms_open{severity="critical"})
        labels: {severity: critical}
        annotations: &by_kind
          summary: >-
            {{ $labels.kind }} at {{ $labels.instance }}
            {{- if eq $labels.kind "corrections_failing" }}
            {{- range printf "stationd_corrections_push_problem{instance=%q}" $labels.instance | query }}; {{ .Labels.cause }}{{ end }}
            {{- end }}
          runbook_url: "docs/runbook.md#{{ $labels.kind }}"
      - alert: StationdWarning
        expr: >
          stationd_alarm_active{kind=~"position_offset|ionosphere|jamming|link_errors|corrections_failing|ephemeris_missing"} == 1
          unless on (instance, kind) stationd_alarms_open{severity!="warning"}
          or
          (stationd_alarm_active{kind!="output_failing"} == 1 and on (instance, kind) stationd_alarms_open{severity="warning"})
        labels: {severity: warning}
        annotations: *by_kind
      - alert: StationdOutputFailing
        expr: >
          (stationd_storage_failing == 1 or stationd_output_failing{output="heartbeat"} == 1 or (stationd_notifications_pending > 0 unless on (instance) stationd_silenced == 1) or delta(stationd_notifications_set_aside[1h]) > 0)
          unless on (instance) stationd_alarm_severity_info{kind="output_failing",severity="info"}
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot write its disk, deliver its alarms or call its heartbeat"
          runbook_url: docs/runbook.md#output_failing

      # Only stations that can see and check a satellite have a say on it.
      - record: satellite:stationd_checking:count
        expr: sum by (satellite) (stationd_satellite_used + stationd_satellite_excluded)
      - record: satellite:stationd_fault:count
        expr: sum by (satellite) (stationd_satellite_fault)
      # One station seldom blames a low satellite, but reflections do not strike several stations at once.
      # Two stations must agree for longer than three. A station that has a wider trouble has no say.
      - record: instance:stationd_wider_trouble:max
        expr: max by (instance) (max_over_time(stationd_alarm_active{kind=~"constellation_fault|unresolved_fault|position_mismatch|antenna_moved|spoofing|ionosphere"}[1m])) == 1
      - record: satellite:stationd_excluded_together:count
        expr: >
          sum by (satellite) (stationd_satellite_excluded * min_over_time(stationd_satellite_excluded[45s]) unless on (instance) instance:stationd_wider_trouble:max) >= 3
          or
          sum by (satellite) (stationd_satellite_excluded * min_over_time(stationd_satellite_excluded[3m]) unless on (instance) instance:stationd_wider_trouble:max) >= 2
      - record: satellite:stationd_network_fault:count
        expr: >
          (satellite:stationd_fault:count >= 2) >= satellite:stationd_checking:count / 2
          or
          satellite:stationd_excluded_together:count >= satellite:stationd_checking:count / 2
      # The network's alert has the highest severity that a station which reports it gives to satellite_fault.
      - record: instance_satellite:stationd_reporting:max
        expr: max by (instance, satellite) (stationd_satellite_fault or stationd_satellite_excluded > 0)
      - alert: StationdNetworkSatelliteFault
        expr: >
          satellite:stationd_network_fault:count and on (satellite)
          (instance_satellite:stationd_reporting:max unless on (instance) stationd_alarm_severity_info{kind="satellite_fault",severity!="critical"})
        keep_firing_for: 1m
        labels: {severity: critical}
        annotations: &by_network
          summary: "{{ $labels.satellite }} is faulty at {{ $value }} stations"
          runbook_url: docs/runbook.md#satellite_fault
      - alert: StationdNetworkSatelliteFault
        expr: >
          satellite:stationd_network_fault:count and on (satellite)
          (instance_satellite:stationd_reporting:max and on (instance) stationd_alarm_severity_info{kind="satellite_fault",severity="warning"})
          unless on (satellite)
          (instance_satellite:stationd_reporting:max unless on (instance) stationd_alarm_severity_info{kind="satellite_fault",severity!="critical"})
        keep_firing_for: 1m
        labels: {severity: warning}
        annotations: *by_network
      - alert: StationdLocalSatelliteFault
        # As a warning, it is a StationdWarning.
        expr: >
          stationd_satellite_fault unless on (satellite) satellite:stationd_network_fault:count
          unless on (instance) stationd_alarms_open{kind="satellite_fault",severity!="critical"}
        for: 20s  # two scrapes, for the other stations to speak
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.satellite }} is faulty at {{ $labels.instance }}, and the network does not confirm it"
          runbook_url: docs/runbook.md#satellite_fault
