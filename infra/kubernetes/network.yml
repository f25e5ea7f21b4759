apiVersion: v1
kind: List
items:
  - apiVersion: v1
    kind: Service
    metadata: { name: gateway }
    spec:
      type: LoadBalancer
      externalTrafficPolicy: Local # keeps the caller's address, by which sign-in is throttled
      selector: { process: gateway }
      ports: [{ name: https, port: 443, targetPort: https }]

  # Headless: a name resolves to every ready replica, and the caller balances its calls over them.
  - apiVersion: v1
    kind: Service
    metadata: { name: ingestion-cane }
    spec: { clusterIP: None, selector: { process: ingestion-cane }, ports: [{ name: grpc, port: 7443 }] }

  - apiVersion: v1
    kind: Service
    metadata: { name: ingestion-floor }
    spec: { clusterIP: None, selector: { process: ingestion-floor }, ports: [{ name: grpc, port: 7443 }] }

  - apiVersion: v1
    kind: Service
    metadata: { name: ingestion-radar }
    spec: { clusterIP: None, selector: { process: ingestion-radar }, ports: [{ name: grpc, port: 7443 }] }

  - apiVersion: v1
    kind: Service
    metadata: { name: authentication }
    spec: { clusterIP: None, selector: { process: authentication }, ports: [{ name: grpc, port: 7443 }] }

  - apiVersion: v1
    kind: Service
    metadata: { name: abnormal-gait }
    spec: { clusterIP: None, selector: { process: abnormal-gait }, ports: [{ name: grpc, port: 7443 }] }

  - apiVersion: v1
    kind: Service
    metadata: { name: radar-classifier }
    spec: { clusterIP: None, selector: { process: radar-classifier }, ports: [{ name: grpc, port: 7443 }] }

  - apiVersion: networking.k8s.io/v1
    kind: NetworkPolicy
    metadata: { name: stridewatch }
    spec:
      podSelector: { matchExpressions: [{ key: process, operator: Exists }] }
      policyTypes: [Ingress]
      ingress:
        - ports: [{ port: https }]
        - ports: [{ port: grpc }]
          from: [{ podSelector: { matchExpressions: [{ key: serves, operator: In, values: [https, grpc] }] } }]
        - ports: [{ port: health }]
          from: [{ namespaceSelector: {} }] # Prometheus, wherever it runs
