# For docker-compose.yml, where a service's name resolves to all its replicas.
# Alarms show at /alerts. To be sent them, add an `alerting` section that names your Alertmanager.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [rules.yml]

scrape_configs:
  - job_name: stridewatch
    dns_sd_configs:
      - type: A
        port: 9464
        refresh_interval: 15s
        names:
          - gateway
          - ingestion-cane
          - ingestion-floor
          - ingestion-radar
          - authentication
          - abnormal-gait
          - radar-classifier
          - worker-training
          - worker-upkeep
          - scheduler
          - notifier
    relabel_configs:
      - source_labels: [__meta_dns_name]
        target_label: service
