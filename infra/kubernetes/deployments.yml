# One list, so that the processes can share their settings through anchors. The first of each sort has them.
apiVersion: v1
kind: List
items:
  - apiVersion: apps/v1
    kind: Deployment
    metadata: { name: notifier }
    spec:
      replicas: 2
      selector: { matchLabels: { process: notifier } }
      template:
        metadata:
          labels: { process: notifier, serves: nothing }
          annotations: &scraped { prometheus.io/scrape: "true", prometheus.io/port: "9464" }
        spec: &pod
          automountServiceAccountToken: false
          enableServiceLinks: false
          terminationGracePeriodSeconds: 60
          securityContext:
            runAsNonRoot: true
            runAsUser: 10001
            fsGroup: 10001
            seccompProfile: { type: RuntimeDefault }
          volumes:
            - { name: scratch, emptyDir: {} }
            - { name: gateway-tls, secret: { secretName: gateway-tls, defaultMode: 288 } } # 0440
            - { name: service-tls, secret: { secretName: service-tls, defaultMode: 288 } }
          initContainers:
            # Pods take turns, and all but the first find nothing to do.
            - &container
              name: migrate
              image: localhost/stridewatch:0.1.0 # put yours here; every other container inherits it
              command: [stridewatch, migrate]
              envFrom: [{ configMapRef: { name: settings } }, { secretRef: { name: secrets } }]
              resources: { requests: { cpu: 100m, memory: 128Mi }, limits: { memory: 512Mi } }
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: { drop: [ALL] }
              volumeMounts:
                - &tmp { name: scratch, subPath: tmp, mountPath: /tmp }
                - &cache { name: scratch, subPath: cache, mountPath: /var/cache/stridewatch }
          containers:
            - &worker
              <<: *container
              name: stridewatch
              command: [python, -m, workers, notifier]
              ports: [&health { name: health, containerPort: 9464 }]
              startupProbe: { httpGet: { path: /livez, port: 9464 }, periodSeconds: 2, failureThreshold: 120 }
              readinessProbe: { httpGet: { path: /healthz, port: 9464 }, periodSeconds: 5 }
              livenessProbe: &live { httpGet: { path: /livez, port: 9464 }, timeoutSeconds: 5 }

  - apiVersion: apps/v1
    kind: Deployment
    metadata: { name: scheduler }
    spec:
      replicas: 2
      selector: { matchLabels: { process: scheduler } }
      template:
        metadata: { labels: { process: scheduler, serves: nothing }, annotations: *scraped }
        spec:
          <<: *pod
          containers:
            - <<: *worker
              command: [python, -m, workers, scheduler]
              resources: { requests: { cpu: 50m, memory: 128Mi }, limits: { memory: 512Mi } }

  - apiVersion: apps/v1
    kind: Deployment
    metadata: { name: worker-upkeep }
    spec:
      selector: { matchLabels: { process: worker-upkeep } }
      template:
        metadata: { labels: { process: worker-upkeep, serves: nothing }, annotations: *scraped }
        spec:
          <<: *pod
          containers:
            - <<: *worker
              command: [python, -m, workers, worker, --queue=upkeep, --concurrency=2]
              resources: { requests: { cpu: 250m, memory: 384Mi }, limits: { memory: 2Gi } }

  - apiVersion: apps/v1
    kind: Deployment
    metadata: { name: worker-training }
    spec:
      selector: { matchLabels: { process: worker-training } }
      template:
        metadata: { labels: { process: worker-training, serves: nothing }, annotations: *scraped }
        spec:
          <<: *pod
          containers:
            - <<: *worker
              command: [python, -m, workers, worker, --queue=training]
              resources: { requests: { cpu: 500m, memory: 384Mi }, limits: { memory: 2Gi } }

  - apiVersion: apps/v1
    kind: Deployment
    metadata: { name: gateway }
    spec:
      replicas: 2
      selector: { matchLabels: { process: gateway } }
      template:
        metadata: { labels: { process: gateway, serves: https }, annotations: *scraped }
        spec:
          <<: *pod
          containers:
            - <<: *worker
              command: [python, -m, gateway]
              env:
                - { name: STRIDEWATCH_PORT, value: "8443" }
                - { name: STRIDEWATCH_TLS_CERT, value: /etc/stridewatch/gateway/tls.crt }
                - { name: STRIDEWATCH_TLS_KEY, value: /etc/stridewatch/gateway/tls.key }
              ports: [{ name: https, containerPort: 8443 }, *health]
              resources: { requests: { cpu: 500m, memory: 256Mi }, limits: { memory: 2Gi } }
              volumeMounts:
                - *tmp
                - *cache
                - &service-tls { name: service-tls, mountPath: /etc/stridewatch/services, readOnly: true }
                - { name: gateway-tls, mountPath: /etc/stridewatch/gateway, readOnly: true }
              # Not /healthz: while Postgres is away, devices should get its 503 with Retry-After.
              readinessProbe: *live
              # Serve on until the balancer has heard that this pod is going.
              lifecycle: { preStop: { exec: { command: [sleep, "5"] } } }

  - apiVersion: apps/v1
    kind: Deployment
    metadata: { name: ingestion-cane }
    spec:
      replicas: 2
      selector: { matchLabels: { process: ingestion-cane } }
      template:
        metadata: { labels: { process: ingestion-cane, serves: grpc }, annotations: *scraped }
        spec:
          <<: *pod
          containers:
            - &service
              <<: *worker
              command: [python, -m, services.ingestion, cane]
              resources: { requests: { cpu: 250m, memory: 256Mi }, limits: { memory: 1Gi } }
              # Probes speak no TLS, so gRPC health has a port of its own.
              env:
                - { name: STRIDEWATCH_PORT, value: "7443" }
                - { name: STRIDEWATCH_PROBE_PORT, value: "7080" }
              ports: [{ name: grpc, containerPort: 7443 }, *health]
              volumeMounts: [*tmp, *cache, *service-tls]
              startupProbe: { grpc: { port: 7080, service: liveness }, periodSeconds: 2, failureThreshold: 120 }
              readinessProbe: { grpc: { port: 7080 }, periodSeconds: 5 }
              livenessProbe: { grpc: { port: 7080, service: liveness }, timeoutSeconds: 5 }

  - apiVersion: apps/v1
    kind: Deployment
    metadata: { name: ingestion-floor }
    spec:
      replicas: 2
      selector: { matchLabels: { process: ingestion-floor } }
      template:
        metadata: { labels: { process: ingestion-floor, serves: grpc }, annotations: *scraped }
        spec:
          <<: *pod
          containers:
            - <<: *service
              command: [python, -m, services.ingestion, floor]
              resources: { requests: { cpu: 500m, memory: 256Mi }, limits: { memory: 1Gi } }

  - apiVersion: apps/v1
    kind: Deployment
    metadata: { name: ingestion-radar }
    spec:
      replicas: 2
      selector: { matchLabels: { process: ingestion-radar } }
      template:
        metadata: { labels: { process: ingestion-radar, serves: grpc }, annotations: *scraped }
        spec:
          <<: *pod
          containers:
            - <<: *service
              command: [python, -m, services.ingestion, radar]
              resources: { requests: { cpu: 100m, memory: 256Mi }, limits: { memory: 1Gi } }

  - apiVersion: apps/v1
    kind: Deployment
    metadata: { name: authentication }
    spec:
      replicas: 2
      selector: { matchLabels: { process: authentication } }
      template:
        metadata: { labels: { process: authentication, serves: grpc }, annotations: *scraped }
        spec:
          <<: *pod
          containers:
            - <<: *service
              command: [python, -m, services.authentication]
              resources: { requests: { cpu: 250m, memory: 256Mi }, limits: { memory: 1Gi } }

  - apiVersion: apps/v1
    kind: Deployment
    metadata: { name: abnormal-gait }
    spec:
      replicas: 2
      selector: { matchLabels: { process: abnormal-gait } }
      template:
        metadata: { labels: { process: abnormal-gait, serves: grpc }, annotations: *scraped }
        spec:
          <<: *pod
          containers:
            - <<: *service
              command: [python, -m, services.abnormal_gait]
              resources: { requests: { cpu: 250m, memory: 256Mi }, limits: { memory: 1Gi } }

  - apiVersion: apps/v1
    kind: Deployment
    metadata: { name: radar-classifier }
    spec:
      replicas: 2
      selector: { matchLabels: { process: radar-classifier } }
      template:
        metadata: { labels: { process: radar-classifier, serves: grpc }, annotations: *scraped }
        spec:
          <<: *pod
          containers:
            - <<: *service
              command: [python, -m, services.radar_classifier]
              resources: { requests: { cpu: 250m, memory: 256Mi }, limits: { memory: 2Gi } }
