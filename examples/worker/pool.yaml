# Workers that stand by, claim work and end themselves. No deploy or scale-down cuts work off.
apiVersion: execution.furiko.io/v1alpha1
kind: JobConfig
metadata:
  name: workers
spec:
  scale:
    pollingInterval: 5
    # This one starts even before the tables exist. Demand comes on top of it, hence the "- 1".
    minReplicaCount: 1
    maxReplicaCount: 10
    rollout: { strategy: gradual }
    triggers:
      - type: postgresql
        metadata:
          query: SELECT desired_pod_count - 1 FROM worker_pool WHERE pool = 'default'
          targetQueryValue: "1"
        secretRefs:
          - { parameter: connection, name: database, key: url }
  concurrency:
    policy: Allow
  history: { succeeded: 10, failed: 10 }
  template:
    spec:
      timeoutSeconds: 32400
      # A worker that is told to stop finishes what it holds and exits with 0. That is a success.
      trustInterruptedExit: true
      taskTemplate:
        pod:
          spec:
            # When its node is drained, a worker gets this long to finish what it holds.
            terminationGracePeriodSeconds: 600
            containers:
              - name: main
                image: registry.example.com/tenpu:0.1.0
                command: [node, examples/worker/pool.mjs]
                env:
                  - name: DATABASE_URL
                    valueFrom: { secretKeyRef: { name: database, key: url } }
