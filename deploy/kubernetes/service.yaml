apiVersion: v1
kind: Service
metadata:
  name: rrm
spec:
  selector:
    app.kubernetes.io/name: rrm
  ports:
    - name: http
      port: 80
      targetPort: http
