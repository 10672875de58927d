# Each run kills the one before, and starts when its pod has ended.
apiVersion: execution.furiko.io/v1alpha1
kind: JobConfig
metadata:
  name: refresh
spec:
  schedule:
    cron: { expression: "*/5 * * * * * *" }
  concurrency:
    policy: Replace
  template:
    spec:
      taskTemplate:
        pod:
          spec:
            terminationGracePeriodSeconds: 2
            containers:
              - name: main
                image: busybox
                command: [sleep, "600"]
