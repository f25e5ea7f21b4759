# Postgres, Redis, the three Secrets and the image are yours to provide: see docs/operations.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: stridewatch
resources: [settings.yml, deployments.yml, network.yml, scaling.yml]
