# Every minute, three pods pay the interest of the accounts that are still to do.
apiVersion: execution.furiko.io/v1alpha1
kind: JobConfig
metadata:
  name: interest
spec:
  schedule:
    cron: { expression: "0 * * * * * *" }
  concurrency:
    policy: Forbid
  template:
    spec:
      parallelism: { withCount: 3 }
      maxAttempts: 3
      taskTemplate:
        pod:
          spec:
            containers:
              - name: main
                image: registry.example.com/tenpu:0.1.0
                command: [node, examples/worker/drain.mjs]
                env:
                  - name: DATABASE_URL
                    valueFrom: { secretKeyRef: { name: database, key: url } }
