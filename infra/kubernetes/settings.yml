# STRIDEWATCH_PUBLIC_URL, and all that is secret, goes in the Secret called `secrets`.
apiVersion: v1
kind: ConfigMap
metadata: { name: settings }
data:
  STRIDEWATCH_HOST: 0.0.0.0
  STRIDEWATCH_HEALTH_HOST: 0.0.0.0
  STRIDEWATCH_HEALTH_PORT: "9464"
  STRIDEWATCH_GRPC_TLS_CERT: /etc/stridewatch/services/server.pem
  STRIDEWATCH_GRPC_TLS_KEY: /etc/stridewatch/services/server.pem.key
  STRIDEWATCH_GRPC_TLS_CA: /etc/stridewatch/services/ca.pem
  STRIDEWATCH_GRPC_TLS_NAME: stridewatch-services
  STRIDEWATCH_INGESTION_CANE: dns:///ingestion-cane:7443
  STRIDEWATCH_INGESTION_FLOOR: dns:///ingestion-floor:7443
  STRIDEWATCH_INGESTION_RADAR: dns:///ingestion-radar:7443
  STRIDEWATCH_AUTHENTICATION: dns:///authentication:7443
  STRIDEWATCH_ABNORMAL_GAIT: dns:///abnormal-gait:7443
  STRIDEWATCH_RADAR_CLASSIFIER: dns:///radar-classifier:7443
