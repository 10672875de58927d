# tenpu import -f examples/import/scaledjob.yaml
apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  name: redis
spec:
  secretTargetRef:
    - { parameter: password, name: redis, key: password }
---
apiVersion: keda.sh/v1alpha1
kind: ScaledJob
metadata:
  name: thumbnails
spec:
  pollingInterval: 10
  maxReplicaCount: 20
  scalingStrategy: { strategy: accurate }
  triggers:
    - type: redis
      metadata: { address: "redis.media.svc:6379", listName: uploads, listLength: "5" }
      authenticationRef: { name: redis }
  jobTargetRef:
    template:
      spec:
        containers:
          - name: main
            image: registry.example.com/thumbnails:1
