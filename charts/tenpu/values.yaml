image:
  # Required. No image is published: build and push one as docs/getting-started.md shows.
  repository: ""
  # Default: the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

# One replica schedules; the others stand by. All serve the webhook.
replicas: 2
# After the leader dies without warning, another takes over this much later.
leaseDurationSeconds: 15
logLevel: info
# A cap on the controllers' writes to the API server; 0 is none. A run takes about seven.
maxWritesPerSecond: 0

flowSchema:
  # Have the API server serve the Lease ahead of other work, as it does for its own controllers.
  enabled: false

# Act, and have permissions, only in these namespaces. Empty means all.
namespaces: []

# Applied without a restart. docs/reference.md lists the keys and fields. For example:
#   cron: { defaultTimezone: Europe/Berlin, maxMissedSchedules: 20 }
settings: {}

scaling:
  # Let triggers read Secrets, and the endpoints of Services. Triggers that need neither work without.
  enabled: false

notifications:
  # Let Notifiers read Secrets. A Notifier that needs none works without.
  enabled: false

furiko:
  # Hold Furiko's Lease, so that the two never act at once, and read its settings below ours.
  enabled: true
  lease: furiko-system/execution-controller
  settings: furiko-system/execution-dynamic-config

crds:
  # They are upgraded with the chart and kept on uninstall.
  install: true

rbac:
  # Let the standard view, edit and admin roles cover JobConfigs, Jobs and Notifiers.
  aggregate: true

webhook:
  enabled: true
  timeoutSeconds: 5
  certManager:
    # Otherwise Tenpu makes and renews its own certificate.
    enabled: false
    # Default: a self-signed Issuer that the chart creates.
    issuerRef: {}
    # The secret by which the webhook knows the API server: 20 or more lower-case letters and digits.
    # Default: a random one that upgrades keep. Set it where the chart is only rendered, as by Argo CD.
    token: ""

metrics:
  # A few series for each JobConfig, such as last success, next run and readiness.
  perJobConfig: true
  serviceMonitor:
    enabled: false
    interval: 30s
    labels: {}
  alerts:
    enabled: false
    labels: {}

podDisruptionBudget:
  enabled: true

resources:
  requests:
    cpu: 100m
    memory: 192Mi
  limits:
    memory: 1Gi

priorityClassName: ""
podLabels: {}
podAnnotations: {}
nodeSelector: {}
tolerations: []
# Default: prefer a node for each replica.
affinity: {}
