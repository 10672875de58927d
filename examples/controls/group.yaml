# Two JobConfigs that never run at once. Each lets one more run wait.
apiVersion: execution.furiko.io/v1alpha1
kind: JobConfig
metadata:
  name: post
spec:
  schedule:
    cron: { expression: "*/3 * * * * * *" }
  concurrency:
    policy: Enqueue
    maxQueued: 1
    group: { name: ledger, limit: 1 }
  template:
    spec:
      taskTemplate:
        pod:
          spec:
            terminationGracePeriodSeconds: 2
            containers:
              - name: main
                image: busybox
                command: [sleep, "4"]
---
apiVersion: execution.furiko.io/v1alpha1
kind: JobConfig
metadata:
  name: reconcile
spec:
  schedule:
    cron: { expression: "*/3 * * * * * *" }
  concurrency:
    policy: Enqueue
    maxQueued: 1
    group: { name: ledger, limit: 1 }
  template:
    spec:
      taskTemplate:
        pod:
          spec:
            terminationGracePeriodSeconds: 2
            containers:
              - name: main
                image: busybox
                command: [sleep, "4"]
