global:
  scrape_interval: 10s
  evaluation_interval: 10s
rule_files: [rules.yml]
alerting:
  alertmanagers:
    - static_configs:
        - targets: ["127.0.0.1:9093"]
scrape_configs:
  - job_name: stationd  # the rules rely on this name
    static_configs:
      - targets: ["127.0.0.1:9477"]
    # The other stations of a network are listed in files, which Prometheus reads again when they change.
    # Copy stations.example.yml into stations/ to begin.
    file_sd_configs:
      - files: ["stations/*.yml"]
