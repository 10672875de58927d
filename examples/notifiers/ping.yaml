# Pings an outside monitor every minute, so that it notices when Tenpu stops.
#   kubectl create secret generic heartbeat --from-literal=url=ADDRESS
apiVersion: tenpu.dev/v1alpha1
kind: Notifier
metadata:
  name: heartbeat
spec:
  type: ping
  heartbeatSeconds: 60
  secretRefs:
    - { parameter: url, name: heartbeat, key: url }
