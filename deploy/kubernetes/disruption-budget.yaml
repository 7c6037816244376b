apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: rrm
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: rrm
