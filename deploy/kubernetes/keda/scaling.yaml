apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  name: broker
spec:
  secretTargetRef:
    - {parameter: password, name: broker, key: password}
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: worker
spec:
  scaleTargetRef: {name: worker}
  minReplicaCount: 0
  maxReplicaCount: 50
  pollingInterval: 10
  cooldownPeriod: 300
  advanced:
    scalingModifiers:
      # The queue alone is empty while the last shards run, and would scale their workers away.
      formula: waiting + running
      # Processes in a pod. A producer keeps two shards in flight for each process that it
      # sees, so the pods about double at each step until the work or the maximum is reached.
      target: "2"
      activationTarget: "0"
      metricType: AverageValue
  triggers:
    - type: redis
      name: waiting
      metadata:
        address: redis.flowfront.svc:6379
        listName: flowfront
        listLength: "2"
      authenticationRef: {name: broker}
    - type: redis
      name: running
      metadata:
        address: redis.flowfront.svc:6379
        # A sorted set, which the redis scaler counts as it does a list.
        listName: "flowfront:running:flowfront"
        listLength: "2"
      authenticationRef: {name: broker}
