apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: rrm
spec:
  scaleTargetRef:
    apiVersion: apps/v1
    kind: Deployment
    name: rrm
  minReplicas: 2
  maxReplicas: 8
  metrics:
    - type: Resource
      resource:
        name: cpu
        target:
          type: Utilization
          averageUtilization: 60
