# Inputs and runs. With s3:// places instead, drop this and its mounts.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: data
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests:
      storage: 100Gi
