# The workers scale with the tasks that wait for them. The cluster needs an adapter that serves
# stridewatch_queue_depth as an external metric: docs/operations.md has the rule for prometheus-adapter.
apiVersion: v1
kind: List
items:
  - apiVersion: autoscaling/v2
    kind: HorizontalPodAutoscaler
    metadata: { name: worker-training }
    spec:
      scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: worker-training }
      minReplicas: 1
      maxReplicas: 10
      metrics:
        - type: External
          external:
            metric: { name: stridewatch_queue_depth, selector: { matchLabels: { queue: tasks-training } } }
            target: { type: AverageValue, averageValue: "5" }

  - apiVersion: autoscaling/v2
    kind: HorizontalPodAutoscaler
    metadata: { name: worker-upkeep }
    spec:
      scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: worker-upkeep }
      minReplicas: 1
      maxReplicas: 4
      metrics:
        - type: External
          external:
            metric: { name: stridewatch_queue_depth, selector: { matchLabels: { queue: tasks-upkeep } } }
            target: { type: AverageValue, averageValue: "10" }

  # Draining nodes never takes the last replica of what a fall passes through.
  - apiVersion: policy/v1
    kind: PodDisruptionBudget
    metadata: { name: gateway }
    spec: { minAvailable: 1, selector: { matchLabels: { process: gateway } } }

  - apiVersion: policy/v1
    kind: PodDisruptionBudget
    metadata: { name: ingestion-cane }
    spec: { minAvailable: 1, selector: { matchLabels: { process: ingestion-cane } } }

  - apiVersion: policy/v1
    kind: PodDisruptionBudget
    metadata: { name: ingestion-floor }
    spec: { minAvailable: 1, selector: { matchLabels: { process: ingestion-floor } } }

  - apiVersion: policy/v1
    kind: PodDisruptionBudget
    metadata: { name: notifier }
    spec: { minAvailable: 1, selector: { matchLabels: { process: notifier } } }
