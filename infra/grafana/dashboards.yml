apiVersion: 1
providers:
  - name: Stridewatch
    type: file
    options:
      path: /etc/grafana/dashboards
