# The base, with workers scaled by KEDA 2.15 or later.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: flowfront
resources:
  - ../base
  - scaling.yaml
