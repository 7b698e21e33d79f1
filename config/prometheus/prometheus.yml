# Run Prometheus on another computer than the base, or nothing notices that the base is gone.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [rules.yml]

scrape_configs:
  - job_name: fleetsense
    authorization:
      credentials_file: token   # a copy of the base's FLEETSENSE_TOKEN_FILE
    static_configs:
      - targets: ["127.0.0.1:8765"]   # the dashboard's address
