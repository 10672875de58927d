# Opens an incident when a critical JobConfig fails or is overdue, and resolves it on recovery.
#   kubectl create secret generic pagerduty --from-literal=routingKey=KEY
apiVersion: tenpu.dev/v1alpha1
kind: Notifier
metadata:
  name: on-call
spec:
  selector:
    matchLabels: { tier: critical }
  events: [Failed, Overdue]
  type: pagerduty
  metadata: { severity: critical }
  secretRefs:
    - { parameter: routingKey, name: pagerduty, key: routingKey }
